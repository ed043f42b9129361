/* What a bare program needs on QEMU's mps2-an386, a Cortex-M4F: start-up, output by semihosting, and a measure of the
 * stack. Include this in the one file that defines run. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

enum { WRITE_TEXT = 0x04, EXIT = 0x18 };
enum { EXIT_SUCCEEDED = 0x20026, EXIT_FAILED = 0x20023 };
enum { PAINTED_WORDS = 16384, PAINT = 0x5EC0DE55 };

#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88)
#define FLOATING_POINT_ALLOWED (0xFu << 20)

/* From the linker script. */
extern uint32_t stack_top[], data_start[], data_end[], data_image[], bss_end[];

/* The program. It returns zero if it succeeded. */
static int run(void);

void reset(void);

static void semihost(uintptr_t operation, uintptr_t argument)
{
    __asm__ volatile("mov r0, %0\n mov r1, %1\n bkpt 0xAB" : : "r"(operation), "r"(argument) : "r0", "r1", "memory");
}

/* Prints a label and a number as one line. */
static void report(const char *label, unsigned number)
{
    char digits[12] = {[10] = '\n'};
    char *first = digits + 10;
    do {
        first--;
        *first = (char)('0' + number % 10);
        number /= 10;
    } while (number > 0);

    semihost(WRITE_TEXT, (uintptr_t)label);
    semihost(WRITE_TEXT, (uintptr_t)first);
}

/* Paints the stack below the caller's frame, and returns where that frame ends. */
__attribute__((always_inline)) static inline volatile uint32_t *paint_stack(void)
{
    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (int k = 1; k <= PAINTED_WORDS; k++) {
        top[-k] = PAINT;
    }

    return top;
}

/* How far down the calls since then have worn the paint off. */
__attribute__((always_inline)) static inline unsigned worn_bytes(const volatile uint32_t *top)
{
    int words = PAINTED_WORDS;
    while (top[-words] == PAINT) {
        words--;
    }

    return (unsigned)words * sizeof *top;
}

static void fault(void)
{
    semihost(EXIT, EXIT_FAILED);
}

void reset(void)
{
    /* The floating-point unit is off after a reset, so nothing that uses it may be inlined here. */
    int (*volatile program)(void) = run;
    COPROCESSOR_ACCESS |= FLOATING_POINT_ALLOWED;
    __asm__ volatile("dsb\n isb");

    for (volatile uint32_t *word = data_start; word < bss_end; word++) {
        *word = word < data_end ? data_image[word - data_start] : 0;
    }

    semihost(EXIT, program() == 0 ? EXIT_SUCCEEDED : EXIT_FAILED);
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};

#endif
