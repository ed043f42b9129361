if(MSVC)
    set(warnings /W3 /WX)
else()
    set(warnings -Wall -Wextra -pedantic -Werror)
    target_compile_options(rkhspi_runtime_single PRIVATE -Wdouble-promotion)
endif()

foreach(library runtime runtime_single)
    target_compile_options(rkhspi_${library} PRIVATE ${warnings})
    foreach(topic math kernel law)
        set(test ${topic}_${library})
        add_executable(${test} test_${topic}.c)
        set_target_properties(${test} PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
        target_compile_options(${test} PRIVATE ${warnings})
        target_include_directories(${test} PRIVATE ../src)
        target_link_libraries(${test} PRIVATE RkhsPi::${library})
        add_test(NAME ${test} COMMAND ${test})
    endforeach()
endforeach()

# A C++ project finds the installed package and runs a controller.
set(prefix ${CMAKE_CURRENT_BINARY_DIR}/installed)
add_test(NAME install COMMAND ${CMAKE_COMMAND} --install ${PROJECT_BINARY_DIR} --prefix ${prefix} --config $<CONFIG>)
add_test(NAME consumer COMMAND ${CMAKE_CTEST_COMMAND} -C $<CONFIG>
    --build-and-test ${CMAKE_CURRENT_SOURCE_DIR}/consumer ${CMAKE_CURRENT_BINARY_DIR}/consumer
    --build-generator ${CMAKE_GENERATOR} --build-options -DCMAKE_PREFIX_PATH=${prefix} --test-command consumer)
set_tests_properties(install PROPERTIES FIXTURES_SETUP installed)
set_tests_properties(consumer PROPERTIES FIXTURES_REQUIRED installed)
