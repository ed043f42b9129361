/* Counts the instructions and the stack of a call of an exported controller named "target", in single precision, on an
 * emulated Cortex-M4. rows.h holds states in and around the domain, each followed by values of any run-time parameters.
 * With STEPS it holds readings in place of states, and last whether a run begins, and a whole step is counted.
 *
 * Under "-icount shift=0" QEMU's clock advances one nanosecond per instruction, and the board's timer ticks at 25 MHz. */
#include "board.h"
#include "target.h"

#define TIMER_CONTROL (*(volatile uint32_t *)0xE000E010)
#define TIMER_RELOAD (*(volatile uint32_t *)0xE000E014)
#define TIMER_VALUE (*(volatile uint32_t *)0xE000E018)

enum { TIMER_ON_PROCESSOR_CLOCK = 5, TIMER_MASK = 0xFFFFFF, INSTRUCTIONS_PER_TICK = 40, KNOWN_INSTRUCTIONS = 1000 };

typedef int control_function(const float *x, const float *p, float *u);

enum { LEADING = STEPS ? TARGET_READINGS : TARGET_STATES };

static const float rows[][LEADING + TARGET_PARAMETERS + 1] = {
#include "rows.h"
};

static target_memory memory, scratch;

/* Copying the memory lets a step be repeated. */
static int step_copy(const float *y, const float *p, float *u)
{
    scratch = memory;
    return target_step(&scratch, y, p, u);
}

static int only_copy(const float *y, const float *p, float *u)
{
    (void)y, (void)p, (void)u;
    scratch = memory;
    return 0;
}

static void begin(const float *row)
{
    if (row[LEADING + TARGET_PARAMETERS] > 0) {
        target_reset(&memory);
    }
}

static int call(const float *row, float *u)
{
    return STEPS ? target_step(&memory, row, row + LEADING, u) : target_control_at(row, row + LEADING, u);
}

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
        control(row, row + LEADING, u);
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
        begin(rows[k]);
        call(rows[k], u);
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
        begin(rows[k]);
        const unsigned instructions = STEPS ? instructions_of(step_copy, rows[k]) - instructions_of(only_copy, rows[k])
                                            : instructions_of(target_control_at, rows[k]);
        most = instructions > most ? instructions : most;
        if (call(rows[k], u) <= TARGET_SATURATED || STEPS) {
            sum_in_domain += instructions;
            rows_in_domain++;
        }
    }

    report("mean instructions: ", sum_in_domain / rows_in_domain);
    report("most instructions: ", most);
    report("memory bytes: ", STEPS ? sizeof memory : 0);
    report("stack bytes: ", stack_of_all_rows());

    /* Reading the timer twice can be off by a tick each time. */
    const unsigned counted = instructions_of((control_function *)known_length, rows[0]);
    return counted < KNOWN_INSTRUCTIONS - 2 || counted > KNOWN_INSTRUCTIONS + 2;
}
