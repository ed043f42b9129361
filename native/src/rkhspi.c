/* The runtime as a library. Its body is in headers, so that an exported controller can compile a private copy. */
#include "rkhspi_filter.h"
#include "rkhspi_law.h"
#include "rkhspi_policy.h"
