/* Runs the self-test of an exported controller named "target" on a bare Cortex-M4F, and measures its stack.
 * Results go out through semihosting. */
#include <stdint.h>

#include "target.h"

enum { WRITE_TEXT = 0x04, EXIT = 0x18, EXIT_SUCCEEDED = 0x20026, EXIT_FAILED = 0x20023, PAINTED_WORDS = 16384, PAINT = 0x5EC0DE55 };

extern uint32_t stack_top[], data_start[], data_end[], data_image[], bss_end[];

void reset(void);

static void semihost(uintptr_t operation, uintptr_t argument)
{
    __asm__ volatile("mov r0, %0\n mov r1, %1\n bkpt 0xAB" : : "r"(operation), "r"(argument) : "r0", "r1", "memory");
}

static void report(const char *label, unsigned number)
{
    char digits[12] = {[10] = '\n'}, *first = digits + 10;
    do {
        *--first = (char)('0' + number % 10);
    } while (number /= 10);
    semihost(WRITE_TEXT, (uintptr_t)label);
    semihost(WRITE_TEXT, (uintptr_t)first);
}

/* Paints the free stack, and sees how far down the self-test, whose vectors take every path, wears the paint off. */
__attribute__((noinline)) static int measured_selftest(void)
{
    volatile uint32_t *top;
    int failures, untouched = 0;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (int k = 1; k <= PAINTED_WORDS; k++) {
        top[-k] = PAINT;
    }

    failures = target_selftest();
    while (top[untouched - PAINTED_WORDS] == PAINT) {
        untouched++;
    }

    report("stack bytes: ", 4u * (unsigned)(PAINTED_WORDS - untouched));
    report("failures: ", (unsigned)failures);
    return failures;
}

static void fault(void)
{
    semihost(EXIT, EXIT_FAILED);
}

void reset(void)
{
    /* The floating-point unit is off after a reset. */
    *(volatile uint32_t *)0xE000ED88 |= 0xFu << 20;
    __asm__ volatile("dsb\n isb");
    for (volatile uint32_t *word = data_start; word < bss_end; word++) {
        *word = word < data_end ? data_image[word - data_start] : 0;
    }

    semihost(EXIT, measured_selftest() == 0 ? EXIT_SUCCEEDED : EXIT_FAILED);
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};
