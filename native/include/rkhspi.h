/* The RkhsPi runtime: evaluates a feedback controller in C99, with no heap, no mutable globals and only libm.
 *
 * Define RKHSPI_SINGLE for single precision. "rkhspi export" writes the tables, and wraps this interface in one of
 * its own. The functions are reentrant, and their time has a bound that does not depend on the state. */
#ifndef RKHSPI_H
#define RKHSPI_H

#include <float.h>
#include <limits.h>

#ifdef RKHSPI_SINGLE
typedef float rkhspi_real;
#define RKHSPI_NO_LIMIT FLT_MAX
/* Names of their own make a mix of precisions fail to link. */
#define rkhspi_evaluate rkhspi_evaluate_single
#define rkhspi_evaluate_with rkhspi_evaluate_with_single
#define rkhspi_evaluate_policy rkhspi_evaluate_policy_single
#define rkhspi_evaluate_filtered rkhspi_evaluate_filtered_single
#define rkhspi_apply_filter rkhspi_apply_filter_single
#else
typedef double rkhspi_real;
#define RKHSPI_NO_LIMIT DBL_MAX
#endif

/* The weights of a controller cancel, so tables that were rounded to fewer digits give inputs that are far off.
 * What the preprocessor cannot see is checked by the size of an array, whose name is the message. */
#if defined(RKHSPI_SINGLE) && FLT_MANT_DIG != 24
#error "This controller needs a float of 32 bits, as in IEEE 754."
#elif !defined(RKHSPI_SINGLE) && DBL_MANT_DIG != 53
#error "This controller needs a double of 64 bits. For this target, export it with --float."
#elif !defined(RKHSPI_SINGLE)
typedef char rkhspi_needs_a_double_of_64_bits_or_an_export_with_float[sizeof(double) * CHAR_BIT == 64 ? 1 : -1];
typedef char rkhspi_must_be_compiled_without_fsingle_precision_constant[sizeof(0.1) * CHAR_BIT >= 64 ? 1 : -1];
#endif

/* Inlining lets the compiler see an exported controller's sizes and kernel as constants. That makes the code both
 * faster and smaller, but GCC's own limits on a function's growth would prevent it. */
#if defined(__GNUC__) && defined(__OPTIMIZE__)
#define RKHSPI_INLINE static inline __attribute__((always_inline))
#else
#define RKHSPI_INLINE static inline
#endif

/* Each exported controller has a private copy of the runtime, so that any number of them link together. */
#if defined(RKHSPI_PRIVATE_COPY)
#define RKHSPI_LINKAGE RKHSPI_INLINE
#elif !defined(RKHSPI_LINKAGE)
#define RKHSPI_LINKAGE
#endif

/* Centers are stored in blocks of this many. The last block may be shorter, in steps of RKHSPI_LANES. */
#define RKHSPI_BLOCK 32
#define RKHSPI_LANES 8

/* The most centers that the runtime takes at once on this architecture, whatever flags it was compiled with.
 * Tables are read fastest if they are aligned, but need not be. */
#if defined(__GNUC__) && (defined(__x86_64__) || defined(__i386__) || defined(__aarch64__))
#define RKHSPI_WIDEST RKHSPI_LANES
#define RKHSPI_ALIGNED __attribute__((aligned(64)))
#else
#define RKHSPI_WIDEST 1
#define RKHSPI_ALIGNED
#endif

/* The numbers of a policy law's centers. Where there are vectors, RKHSPI_SINGLE_SUMS lets a private copy in double
 * precision sum its bumps in single precision, twice as many at once. The centers must then fill 2 RKHSPI_LANES. */
#if defined(RKHSPI_SINGLE_SUMS) && defined(RKHSPI_PRIVATE_COPY) && RKHSPI_WIDEST > 1
#define RKHSPI_HAS_SINGLE_TERMS 1
typedef float __attribute__((may_alias)) rkhspi_term;
#else
#define RKHSPI_HAS_SINGLE_TERMS 0
typedef rkhspi_real rkhspi_term;
#endif

/* A count, rounded up to a multiple of RKHSPI_LANES. */
#define RKHSPI_PADDED(count) (((count) + RKHSPI_LANES - 1) / RKHSPI_LANES * RKHSPI_LANES)

/* The length of the work array of a value law with n states and m inputs. */
#define RKHSPI_WORK_LENGTH(n, m) ((n) * (RKHSPI_WIDEST + 4 + (m)) + (m) * ((m) + 4))

/* The same for a policy law, which also has f features and t terms in its gain. */
#define RKHSPI_POLICY_WORK_LENGTH(n, m, f, t) \
    ((m) * (RKHSPI_WIDEST + 2) + 2 * RKHSPI_PADDED(f) + RKHSPI_PADDED(m) + RKHSPI_PADDED((t) * (m)) \
     + 3 * (n) + 3 * (f) + (t))

/* Bounds of a limit filter. Besides one active row per input, a few soft ones can pull against those. */
#define RKHSPI_MOST_FILTERED_INPUTS 32
#define RKHSPI_MOST_BRAKING_STEPS 16
#define RKHSPI_SPARE_ROWS 3
#define RKHSPI_SPARE_FACETS 2

/* The number of its formulas' variables, with p run-time parameters and w watched values. */
#define RKHSPI_FILTER_VARIABLES(n, p, m, w) (2 * (n) + (p) + (m) + (w) + 1)

/* How many conditions its projection holds at once, with f facets. */
#define RKHSPI_MOST_HELD_ROWS(m, f) ((m) + RKHSPI_SPARE_ROWS + ((f) > 0) * ((m) + RKHSPI_SPARE_FACETS))

/* The length of its work array, where s is its number of substeps, or zero if no constraint has braking. */
#define RKHSPI_FILTER_WORK_LENGTH(n, p, m, w, s, f) \
    (RKHSPI_FILTER_VARIABLES(n, p, m, w) + 6 * (w) + ((w) + 2 * (m)) * (3 + (m)) + (m) * ((m) + 2) \
     + RKHSPI_MOST_HELD_ROWS(m, f) * (RKHSPI_MOST_HELD_ROWS(m, f) + (m) + 1) \
     + ((f) > 0) * ((f) + 1 + (n) + (p) + 2 * (m) + ((m) + RKHSPI_SPARE_FACETS) * (3 + (m))) \
     + ((s) > 0) * (RKHSPI_FILTER_VARIABLES(n, p, m, w) + (n) * ((s) + RKHSPI_MOST_BRAKING_STEPS + 4) + 11 * (m) + (w) + 4))

#ifdef __cplusplus
extern "C" {
#endif

/* Whatever the status, the input is finite and within its limits. Where several apply, a state that is not finite comes
 * first, and otherwise the highest number; but 7 gives way to 5 and 6. */
enum rkhspi_status {
    RKHSPI_OK = 0,                    /* In the domain, and no limit is active. */
    RKHSPI_SATURATED = 1,             /* In the domain, and a limit holds an input back. */
    RKHSPI_OUTSIDE_DOMAIN = 2,        /* Near the domain. The learned law acts, and fades into LQR's further out. */
    RKHSPI_LQR_FALLBACK = 3,          /* Far from the domain, or g(x) is not finite. The limited LQR law acts. */
    RKHSPI_STATE_NOT_FINITE = 4,      /* The input is the holding input. The value and gradient are NaN. */
    RKHSPI_BEYOND_STATE_LIMIT = 5,    /* A state has passed its limit. The input is its best way back. */
    RKHSPI_PARAMETER_OUT_OF_RANGE = 6, /* The input is for the nearest value in range, or for NaN the parameter's own. */
    RKHSPI_CANNOT_KEEP_LIMITS = 7,     /* No input keeps all limits. This one keeps its own, and passes the others least. */
    RKHSPI_READING_SKIPPED = 8,        /* From a step: a reading was not finite, or was an outlier. */
    RKHSPI_ESTIMATE_LOST = 9           /* From a step: the readings contradict the estimate, which is recovering. */
};

enum rkhspi_profile {
    RKHSPI_GAUSSIAN = 0,
    RKHSPI_MATERN32 = 1,
    RKHSPI_MATERN52 = 2,
    RKHSPI_INVERSE_MULTIQUADRIC = 3,
    RKHSPI_WENDLAND_C4 = 4,
    RKHSPI_INVERSE_QUADRATIC = 5
};

/* One state. The bounds are distances from its set-point. */
typedef struct rkhspi_state {
    rkhspi_real setpoint;
    rkhspi_real inverse_scale; /* Converts a distance to the coordinates of a value law's kernel. */
    rkhspi_real domain_lower, domain_upper;
    rkhspi_real trained_lower, trained_upper;
    rkhspi_real fade_width; /* How far beyond the trained bounds the input is all LQR's. */
    int periodic;
} rkhspi_state;

/* One input. A missing limit is plus or minus RKHSPI_NO_LIMIT, or infinite. */
typedef struct rkhspi_input {
    rkhspi_real holding, lower, upper;
} rkhspi_input;

/* A value law: the input that is optimal for a value function. That function is d'Pd, if quadratic is set, plus a sum
 * over centers y with directions b and value weights c of c k(z, y) + <b, grad_y k(z, y)>, where d is the distance from
 * the set-point and z is d in the kernel's coordinates. Matrices are stored row by row. */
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
    const rkhspi_real *riccati, *lqr_slope;     /* P, and 2RK for LQR's gain K. */
    const rkhspi_real *terms; /* Per block: a row of y and a row of b for each state, then a row of c. */
    void (*input_matrix)(const rkhspi_real *x, rkhspi_real *g); /* g is zero on entry. */
} rkhspi_controller;

/* Tables that a value law may have besides. Each may be null. */
typedef struct rkhspi_extras {
    const rkhspi_real *cross_slope; /* 2N', for a cost with the cross term 2 d'N (u - u0). */

    /* Per block: a row of <y, y> and a row of <y, b>. They save a third of the products per state, but the distance
     * to a near center loses digits. That rules them out for single precision and for RKHSPI_MATERN32. */
    const rkhspi_real *center_products;
} rkhspi_extras;

/* The limits of one state. A missing one is plus or minus RKHSPI_NO_LIMIT. */
typedef struct rkhspi_limits {
    rkhspi_real lower, upper;
} rkhspi_limits;

/* One run-time parameter, with the value for calls that give none. */
typedef struct rkhspi_parameter {
    rkhspi_real value, lower, upper;
    rkhspi_real inverse_half_range;
} rkhspi_parameter;

/* A term of the gain's polynomial in the parameters' features: an earlier term times one of them. Term 0 is one. */
typedef struct rkhspi_gain_term {
    int earlier, parameter;
} rkhspi_gain_term;

/* A bound on one input that moves with the state x: constant + <slopes, x>. Controller files of format 2 have these
 * in place of a limit filter. */
typedef struct rkhspi_guard {
    int input;
    int is_upper; /* Whether the input must stay below the bound, rather than above it. */
    rkhspi_real constant;
} rkhspi_guard;

/* A policy law: a fit to optimal inputs. Its features f are each state's distance from the set-point or, for an angle,
 * the sine of that; then one minus the cosine for each angle; then each parameter's distance from its nominal value, in
 * half-widths of its range. With l for the first of these, one per state,
 *
 *     q = f'G f, over the features of the state, and s = q / (1 + q)
 *     phi_j = 1 / (rho_j + |M f - c_j|^2)
 *     u = u0 - (1 - s) K l + s (input_bias + L f + sum of w_j phi_j), clipped to the limits
 *     v = value_unit q exp(s (value_bias + <value_linear, f> + sum of value_weights_j phi_j))
 *
 * Each guard in turn then bounds its input, within that input's limits.
 * G, M, L and K are stored column by column, each column padded with zeros to a multiple of RKHSPI_LANES. */
typedef struct rkhspi_policy {
    int states, inputs, angles, parameters;
    int centers;    /* A multiple of RKHSPI_LANES. To pad, add centers with rho at one and weights at zero. */
    int gain_terms; /* At least one. */
    int guards;
    rkhspi_real value_unit, value_bias;
    const rkhspi_state *state;
    const rkhspi_input *input;
    const rkhspi_limits *state_limits; /* Null if no state has one. */
    const rkhspi_parameter *parameter;
    const rkhspi_gain_term *gain_term; /* From term 1 on. */
    const rkhspi_guard *guard;
    const rkhspi_real *guard_slopes;   /* One row per guard. */
    const rkhspi_real *gate, *metric;  /* G and M. */
    const rkhspi_real *gains;          /* The K of all terms, one below the other. */
    const rkhspi_real *input_bias, *input_linear;
    const rkhspi_term *terms; /* Per block: a row of c for each feature, one of rho, and one of w for each input. */
    const rkhspi_real *value_linear, *value_weights;
    const rkhspi_real *riccati; /* P, for the value where LQR acts. */

    /* Writes the set-point and its holding input at the parameters p. On entry they are those of the parameters' own
     * values. A result that is not finite, or an input beyond its limits, says that the set-point cannot be held. The
     * law then acts for the parameters' own values, with RKHSPI_PARAMETER_OUT_OF_RANGE. It is null without parameters. */
    void (*setpoint)(const rkhspi_real *p, rkhspi_real *x0, rkhspi_real *u0);
} rkhspi_policy;

/* Formulas of a limit filter. Their variables are the states, the parameters, the inputs, a step's length and weights. */
typedef void rkhspi_formulas(const rkhspi_real *variables, rkhspi_real *results);

/* One condition that a limit filter puts on the input. Its value is at most zero where it holds. */
typedef struct rkhspi_constraint {
    rkhspi_real margin;   /* How far inside its limit that is. */
    rkhspi_real softness; /* How readily it gives way to the others, if not all can hold. */
    rkhspi_real step;     /* The step with which braking is followed, */
    int steps;            /* and for how many steps: from 2 to RKHSPI_MOST_BRAKING_STEPS. */
    int is_convex;        /* Whether the formula that is braked for is convex. That of an obstacle is not. */
} rkhspi_constraint;

/* A limit filter: it makes the least change d of the input, by d'Wd, with which its constraints hold. The first are on the
 * inputs alone, and are kept exactly if they are convex. Up to direct, each is a formula of the present state and input.
 * The others are peaks of a formula of the state, after the input has been held for some substeps and has then braked.
 * A linear plant has facets in their place: linear conditions on the states, the parameters and the inputs, in that order.
 * Matrices are stored row by row, and a function with no results may be null. */
typedef struct rkhspi_filter {
    int states, parameters, inputs;
    int hard, direct, constraints, watched;
    int corners, substeps, facets;
    rkhspi_real substep;
    const rkhspi_input *input;
    const rkhspi_constraint *constraint;
    const rkhspi_real *metric, *inverse_metric; /* W and its inverse. */
    const rkhspi_real *input_sizes;             /* How far each input usually moves. */
    const rkhspi_real *brake_range;             /* The least change of each from its holding value, then the largest. */
    const rkhspi_real *corner;                  /* Extreme changes of all, if formulas limit them. */
    const rkhspi_real *facet_center;            /* A point inside all facets. */
    const rkhspi_real *facet_weights;           /* They all hold where the weighted squared distance from it is at most one. */
    const rkhspi_real *facet_offsets;           /* The value of each there. */
    const rkhspi_real *facet_slopes;            /* For each variable, the slopes of all. */
    const rkhspi_real *facet_allowances;        /* For each stage of their level, what a unit of it allows all. */

    /* Each direct constraint; for each other one, a number that is positive if it is near; then limits on the states. */
    rkhspi_formulas *watch;
    rkhspi_formulas *hard_values;  /* The first of those. */
    rkhspi_formulas *slopes;       /* For each direct constraint, its slope by each input. */
    rkhspi_formulas *curvature;    /* The Hessian by the inputs of their weighted sum. Null if it is zero. */
    rkhspi_formulas *step;         /* The state after one step. */
    rkhspi_formulas *pull_back;    /* The gradient of its weighted sum, by the states and then by the inputs. */
    rkhspi_formulas *ahead;        /* The formula of each constraint with braking. */
    rkhspi_formulas *ahead_slopes; /* The gradient of their weighted sum by the states. */
} rkhspi_filter;

/* A stage after a policy law, which changes u. The holding input is that at the parameters p. It returns a status. */
typedef int rkhspi_stage(const rkhspi_real *x, const rkhspi_real *p, const rkhspi_real *holding, rkhspi_real *u);

#ifndef RKHSPI_PRIVATE_COPY

/* Writes the input u for the state x, and returns a status. The value and the gradient may be null. */
RKHSPI_LINKAGE int rkhspi_evaluate(const rkhspi_controller *controller, const rkhspi_real *x, rkhspi_real *u,
                                   rkhspi_real *value, rkhspi_real *gradient, rkhspi_real *work);

/* The same with extra tables. */
RKHSPI_LINKAGE int rkhspi_evaluate_with(const rkhspi_controller *controller, const rkhspi_extras *extras,
                                        const rkhspi_real *x, rkhspi_real *u, rkhspi_real *value,
                                        rkhspi_real *gradient, rkhspi_real *work);

/* The same for a policy law at the run-time parameters p. If p is null, they have their nominal values. */
int rkhspi_evaluate_policy(const rkhspi_policy *policy, const rkhspi_real *x, const rkhspi_real *p, rkhspi_real *u,
                           rkhspi_real *value, rkhspi_real *gradient, rkhspi_real *work);

/* The same with a last stage, which may be null. */
int rkhspi_evaluate_filtered(const rkhspi_policy *policy, rkhspi_stage *filter, const rkhspi_real *x,
                             const rkhspi_real *p, rkhspi_real *u, rkhspi_real *value,
                             rkhspi_real *gradient, rkhspi_real *work);

/* Filters a finite input u that lies within the inputs' ranges, at a finite state. It returns RKHSPI_BEYOND_STATE_LIMIT,
 * or else RKHSPI_CANNOT_KEEP_LIMITS, or RKHSPI_SATURATED if it changed the input, or RKHSPI_OK. */
int rkhspi_apply_filter(const rkhspi_filter *filter, const rkhspi_real *x, const rkhspi_real *p,
                        const rkhspi_real *holding, rkhspi_real *u, rkhspi_real *work);

#endif

#ifdef __cplusplus
}
#endif

#endif
