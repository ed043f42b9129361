/* The RkhsPi runtime: evaluates a feedback controller in C99, with no heap, no mutable globals and only libm.
 *
 * Define RKHSPI_SINGLE for single precision. "rkhspi export" writes the tables, and wraps this interface in one of
 * its own. The function is reentrant, and its time has a bound that does not depend on the state. */
#ifndef RKHSPI_H
#define RKHSPI_H

#ifdef RKHSPI_SINGLE
typedef float rkhspi_real;
/* A name of its own makes a mix of precisions fail to link. */
#define rkhspi_evaluate rkhspi_evaluate_single
#else
typedef double rkhspi_real;
#endif

/* An exported controller defines this as static, so that each has a private copy and any number link together. */
#ifndef RKHSPI_LINKAGE
#define RKHSPI_LINKAGE
#endif

/* Centers are stored in blocks of this many. The last block may be shorter, in steps of RKHSPI_LANES. */
#define RKHSPI_BLOCK 32
#define RKHSPI_LANES 8

/* The length of the work array for n states and m inputs. */
#define RKHSPI_WORK_LENGTH(n, m) ((n) * (RKHSPI_BLOCK + 4 + (m)) + (m) * ((m) + 4))

#ifdef __cplusplus
extern "C" {
#endif

/* Whatever the status, the input is finite and within its limits. */
enum rkhspi_status {
    RKHSPI_OK = 0,              /* In the domain, and no limit is active. */
    RKHSPI_SATURATED = 1,       /* In the domain, and an input is at its limit. */
    RKHSPI_OUTSIDE_DOMAIN = 2,  /* Near the domain. The learned law acts, and fades into LQR's further out. */
    RKHSPI_LQR_FALLBACK = 3,    /* Far from the domain, or g(x) is not finite. The limited LQR law acts. */
    RKHSPI_STATE_NOT_FINITE = 4 /* The input is the holding input. The value and gradient are NaN. */
};

enum rkhspi_profile {
    RKHSPI_GAUSSIAN = 0,
    RKHSPI_MATERN32 = 1,
    RKHSPI_MATERN52 = 2,
    RKHSPI_INVERSE_MULTIQUADRIC = 3,
    RKHSPI_WENDLAND_C4 = 4
};

/* One state. The bounds are distances from its set-point. */
typedef struct rkhspi_state {
    rkhspi_real setpoint;
    rkhspi_real inverse_scale; /* Converts a distance to the kernel's coordinates. */
    rkhspi_real domain_lower, domain_upper;
    rkhspi_real trained_lower, trained_upper;
    rkhspi_real fade_width; /* How far beyond the trained bounds the input is all LQR's. */
    int periodic;
} rkhspi_state;

/* One input. A missing limit is infinite. */
typedef struct rkhspi_input {
    rkhspi_real holding, lower, upper;
} rkhspi_input;

/* The value function is d'Pd, if quadratic is set, plus a sum over centers y with directions b and value weights c of
 * c k(z, y) + <b, grad_y k(z, y)>, where d is the distance from the set-point and z is d in the kernel's coordinates.
 * Matrices are stored row by row. */
typedef struct rkhspi_controller {
    int states, inputs;
    int centers; /* A multiple of RKHSPI_LANES. To pad, repeat a center with b and c at zero. */
    int profile, degree;
    int quadratic;
    int coupled; /* Whether R has entries off its diagonal. */
    rkhspi_real gamma;
    rkhspi_real squared_reach; /* The squared distance to the nearest center at which the fade begins. */
    const rkhspi_state *state;
    const rkhspi_input *input;
    const rkhspi_real *weight, *inverse_weight; /* R and its inverse. */
    const rkhspi_real *riccati, *lqr_slope;     /* P and 2B'P. */
    const rkhspi_real *terms;                   /* Per block: a row of y and a row of b for each state, then a row of c. */
    void (*input_matrix)(const rkhspi_real *x, rkhspi_real *g); /* g is zero on entry. */
} rkhspi_controller;

/* Writes the input u for the state x, and returns a status. The value and the gradient may be null. */
RKHSPI_LINKAGE int rkhspi_evaluate(const rkhspi_controller *controller, const rkhspi_real *x, rkhspi_real *u,
                                   rkhspi_real *value, rkhspi_real *gradient, rkhspi_real *work);

#ifdef __cplusplus
}
#endif

#endif
