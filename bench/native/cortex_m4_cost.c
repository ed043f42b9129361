/* Counts the instructions and the stack of a call of an exported controller named "target", in single precision, on an
 * emulated Cortex-M4. rows.h holds states in and around the domain, each followed by values of any run-time parameters.
 *
 * Under "-icount shift=0" QEMU's clock advances one nanosecond per instruction, and the board's timer ticks at 25 MHz. */
#include "board.h"
#include "target.h"

#define TIMER_CONTROL (*(volatile uint32_t *)0xE000E010)
#define TIMER_RELOAD (*(volatile uint32_t *)0xE000E014)
#define TIMER_VALUE (*(volatile uint32_t *)0xE000E018)

enum { TIMER_ON_PROCESSOR_CLOCK = 5, TIMER_MASK = 0xFFFFFF, INSTRUCTIONS_PER_TICK = 40, KNOWN_INSTRUCTIONS = 1000 };

typedef int control_function(const float *x, const float *p, float *u);

static const float rows[][TARGET_STATES + TARGET_PARAMETERS] = {
#include "rows.h"
};

/* It takes a single instruction, and so shows the cost of the loop around a call. */
__attribute__((naked)) static void only_return(void)
{
    __asm__ volatile("bx lr");
}

/* It takes KNOWN_INSTRUCTIONS, and so checks the count. */
__attribute__((naked)) static void known_length(void)
{
    __asm__ volatile(".rept 999\n nop\n .endr\n bx lr");
}

/* As many calls as there are instructions in a tick make one tick stand for one instruction of each. */
__attribute__((noipa)) static unsigned ticks_of(control_function *control, const float *row, float *u)
{
    const uint32_t start = TIMER_VALUE;
    for (int k = 0; k < INSTRUCTIONS_PER_TICK; k++) {
        control(row, row + TARGET_STATES, u);
    }

    return (start - TIMER_VALUE) & TIMER_MASK;
}

static unsigned instructions_of(control_function *control, const float *row)
{
    float u[TARGET_INPUTS];
    return ticks_of(control, row, u) - ticks_of((control_function *)only_return, row, u) + 1;
}

__attribute__((noinline)) static unsigned stack_of_all_rows(void)
{
    float u[TARGET_INPUTS];
    const volatile uint32_t *top = paint_stack();
    for (unsigned k = 0; k < sizeof rows / sizeof rows[0]; k++) {
        target_control_at(rows[k], rows[k] + TARGET_STATES, u);
    }

    return worn_bytes(top);
}

static int run(void)
{
    TIMER_RELOAD = TIMER_MASK;
    TIMER_VALUE = 0;
    TIMER_CONTROL = TIMER_ON_PROCESSOR_CLOCK;

    unsigned sum_in_domain = 0;
    unsigned rows_in_domain = 0;
    unsigned most = 0;
    for (unsigned k = 0; k < sizeof rows / sizeof rows[0]; k++) {
        float u[TARGET_INPUTS];
        const unsigned instructions = instructions_of(target_control_at, rows[k]);
        most = instructions > most ? instructions : most;
        if (target_control_at(rows[k], rows[k] + TARGET_STATES, u) <= TARGET_SATURATED) {
            sum_in_domain += instructions;
            rows_in_domain++;
        }
    }

    report("mean instructions: ", sum_in_domain / rows_in_domain);
    report("most instructions: ", most);
    report("stack bytes: ", stack_of_all_rows());

    /* Reading the timer twice can be off by a tick each time. */
    const unsigned counted = instructions_of((control_function *)known_length, rows[0]);
    return counted < KNOWN_INSTRUCTIONS - 2 || counted > KNOWN_INSTRUCTIONS + 2;
}
