/* Runs the self-test of an exported controller named "target" on a bare Cortex-M4F. Its vectors take every path, so the
 * stack that it uses is the most that any call does. */
#include "board.h"
#include "target.h"

static int run(void)
{
    const volatile uint32_t *top = paint_stack();
    const int failures = target_selftest();
    const unsigned stack_bytes = worn_bytes(top);
    report("stack bytes: ", stack_bytes);
    report("failures: ", (unsigned)failures);
    return failures;
}
