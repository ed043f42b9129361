cmake_minimum_required(VERSION 3.21)

# The version stands once, with the .NET packages'.
file(STRINGS Directory.Build.props version_line REGEX "<Version>")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(RkhsPi VERSION ${version} DESCRIPTION "Evaluates RkhsPi's feedback controllers" LANGUAGES C)

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
option(RKHSPI_BUILD_TESTS "Build the runtime's tests" ${PROJECT_IS_TOP_LEVEL})
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release)
endif()

foreach(name runtime runtime_single)
    add_library(rkhspi_${name} STATIC native/src/rkhspi.c)
    add_library(RkhsPi::${name} ALIAS rkhspi_${name})
    set_target_properties(rkhspi_${name} PROPERTIES
        EXPORT_NAME ${name} C_STANDARD 99 C_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON)
    target_include_directories(rkhspi_${name} PUBLIC
        $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/native/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
    if(NOT MSVC)
        target_link_libraries(rkhspi_${name} PUBLIC m)
    endif()
endforeach()
target_compile_definitions(rkhspi_runtime_single PUBLIC RKHSPI_SINGLE)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/RkhsPi)
write_basic_package_version_file(RkhsPiConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS rkhspi_runtime rkhspi_runtime_single EXPORT RkhsPi)
install(EXPORT RkhsPi FILE RkhsPiConfig.cmake NAMESPACE RkhsPi:: DESTINATION ${package_folder})
install(FILES ${PROJECT_BINARY_DIR}/RkhsPiConfigVersion.cmake DESTINATION ${package_folder})

# The formulas of an exported controller may need the other headers, even where it links the runtime.
install(DIRECTORY native/include/ native/src/ TYPE INCLUDE FILES_MATCHING PATTERN "*.h")

if(RKHSPI_BUILD_TESTS)
    enable_testing()
    add_subdirectory(native/tests)
endif()
