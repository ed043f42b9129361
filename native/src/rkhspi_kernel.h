/* The kernel part of the value function and its gradient.
 *
 * The kernel is k(z, y) = phi0(|z - y|) <z, y>^degree. A center y with the direction b and the value weight c adds the
 * term c k(z, y) + <b, grad_y k(z, y)>, whose gradient is a combination of z, y and b. */
#ifndef RKHSPI_KERNEL_H
#define RKHSPI_KERNEL_H

#include "rkhspi_profile.h"

/* The inner products that a term needs, with d = z - y. */
typedef struct rkhspi_products {
    rkhspi_vector zy[RKHSPI_GROUP], zb[RKHSPI_GROUP], db[RKHSPI_GROUP], dd[RKHSPI_GROUP];
} rkhspi_products;

/* The factors of y and of b in a term's gradient. */
typedef struct rkhspi_slopes {
    rkhspi_vector along_center[RKHSPI_GROUP], along_direction[RKHSPI_GROUP];
} rkhspi_slopes;

/* What each lane has gathered from its centers so far. */
typedef struct rkhspi_sums {
    rkhspi_vector value;
    rkhspi_vector along_point; /* The factor of z in the gradient. */
    rkhspi_vector nearest;     /* The least squared distance. */
    rkhspi_real *gradient;     /* The rest of the gradient: one vector for each state. */
} rkhspi_sums;

RKHSPI_INLINE void rkhspi_begin_products(const rkhspi_centers *centers, const rkhspi_real *z, rkhspi_products *products)
{
    RKHSPI_FOR_EACH(k, centers->vectors) {
        const rkhspi_vector y = rkhspi_entry(centers, 0, k);
        const rkhspi_vector b = rkhspi_entry(centers, 1, k);
        const rkhspi_vector d = z[0] - y;
        products->zy[k] = z[0] * y;
        products->zb[k] = z[0] * b;
        products->db[k] = d * b;
        products->dd[k] = d * d;
    }
}

RKHSPI_INLINE void rkhspi_add_coordinate(const rkhspi_centers *centers, const rkhspi_real *z, int i,
                                         rkhspi_products *products)
{
    const rkhspi_vector coordinate = rkhspi_all(z[i]);
    RKHSPI_FOR_EACH(k, centers->vectors) {
        const rkhspi_vector y = rkhspi_entry(centers, 2 * i, k);
        const rkhspi_vector b = rkhspi_entry(centers, 2 * i + 1, k);
        const rkhspi_vector d = coordinate - y;
        products->zy[k] = rkhspi_fma(coordinate, y, products->zy[k]);
        products->zb[k] = rkhspi_fma(coordinate, b, products->zb[k]);
        products->db[k] = rkhspi_fma(d, b, products->db[k]);
        products->dd[k] = rkhspi_fma(d, d, products->dd[k]);
    }
}

RKHSPI_INLINE void rkhspi_multiply_out(int states, const rkhspi_centers *centers, const rkhspi_real *z,
                                       rkhspi_products *products)
{
    rkhspi_begin_products(centers, z, products);
#if defined(__clang__) && RKHSPI_VECTOR_BYTES
    /* Having unrolled the loop, Clang reads all rows first. Beyond four states it then runs out of registers. */
    if (states > 4) {
#pragma nounroll
        for (int i = 1; i < states; i++) {
            rkhspi_add_coordinate(centers, z, i, products);
        }

        return;
    }
#endif
    RKHSPI_FOR(i, 1, states) {
        rkhspi_add_coordinate(centers, z, i, products);
    }
}

/* The same from each center's own <y, y> and <y, b>, which leave only two products per state. */
RKHSPI_INLINE void rkhspi_complete_products(int states, const rkhspi_centers *centers, const rkhspi_centers *own,
                                            const rkhspi_real *z, rkhspi_products *products)
{
    const rkhspi_real zz = rkhspi_dot(states, z, z);
    RKHSPI_FOR_EACH(k, centers->vectors) {
        products->zy[k] = z[0] * rkhspi_entry(centers, 0, k);
        products->zb[k] = z[0] * rkhspi_entry(centers, 1, k);
    }

    RKHSPI_FOR(i, 1, states) {
        RKHSPI_FOR_EACH(k, centers->vectors) {
            products->zy[k] = rkhspi_fma(rkhspi_all(z[i]), rkhspi_entry(centers, 2 * i, k), products->zy[k]);
            products->zb[k] = rkhspi_fma(rkhspi_all(z[i]), rkhspi_entry(centers, 2 * i + 1, k), products->zb[k]);
        }
    }

    RKHSPI_FOR_EACH(k, centers->vectors) {
        const rkhspi_vector dd = rkhspi_fma(rkhspi_all(-2), products->zy[k], zz + rkhspi_entry(own, 0, k));
        products->dd[k] = rkhspi_abs(dd); /* Rounding can make it negative. */
        products->db[k] = products->zb[k] - rkhspi_entry(own, 1, k);
    }
}

/* q0 = factor t^degree, and its derivatives q1 and q2 with respect to t. */
typedef struct rkhspi_power {
    rkhspi_vector q0, q1, q2;
} rkhspi_power;

RKHSPI_INLINE rkhspi_power rkhspi_power_of(rkhspi_vector factor, rkhspi_vector t, int degree)
{
    const rkhspi_real p = (rkhspi_real)degree;
    rkhspi_power power;
    if (degree < 2) {
        power.q0 = degree == 1 ? factor * t : factor;
        power.q1 = factor * p;
        power.q2 = rkhspi_all(0);
        return power;
    }

    RKHSPI_FOR(k, 2, degree) {
        factor *= t;
    }

    power.q0 = factor * t * t;
    power.q1 = factor * t * p;
    power.q2 = factor * (p * (p - 1));
    return power;
}

/* Adds the terms' values to the sums, and writes the factors of their gradients. With the profile's common factor in
 * the powers q, and with w0 = c a0 - <d, b> a1 and w1 = c a1 - <d, b> a2,
 *
 *     value    = q0 w0 + q1 <z, b> a0
 *     gradient = (q0 w1 + q1 <z, b> a1) d + (q1 w0 + q2 <z, b> a0) y + (q1 a0 - q0 a1) b */
RKHSPI_INLINE void rkhspi_add_terms(const rkhspi_controller *controller, const rkhspi_centers *centers,
                                    const rkhspi_products *products, const rkhspi_radial *radials,
                                    rkhspi_slopes *slopes, rkhspi_sums *sums)
{
    RKHSPI_FOR_EACH(k, centers->vectors) {
        const rkhspi_radial radial = radials[k];
        const rkhspi_power power = rkhspi_power_of(radial.factor, products->zy[k], controller->degree);
        const rkhspi_vector c = rkhspi_entry(centers, 2 * controller->states, k);
        const rkhspi_vector w0 = rkhspi_fma(-products->db[k], radial.a1, c * radial.a0);
        const rkhspi_vector w1 = rkhspi_fma(-products->db[k], radial.a2, c * radial.a1);
        const rkhspi_vector zb_a0 = products->zb[k] * radial.a0;

        const rkhspi_vector along_offset = rkhspi_fma(power.q0, w1, power.q1 * products->zb[k] * radial.a1);
        slopes->along_center[k] = rkhspi_fma(power.q1, w0, rkhspi_fma(power.q2, zb_a0, -along_offset));
        slopes->along_direction[k] = rkhspi_fma(-power.q0, radial.a1, power.q1 * radial.a0);
        sums->along_point += along_offset;
        sums->value += rkhspi_fma(power.q0, w0, power.q1 * zb_a0);
    }
}

RKHSPI_INLINE void rkhspi_add_slopes(int states, const rkhspi_centers *centers, const rkhspi_slopes *slopes,
                                   rkhspi_real *gradient)
{
    const rkhspi_centers again = rkhspi_afresh(*centers);
    RKHSPI_FOR(i, 0, states) {
        rkhspi_vector sum = rkhspi_load(gradient + i * RKHSPI_WIDTH);
        RKHSPI_FOR_EACH(k, centers->vectors) {
            sum = rkhspi_fma(slopes->along_center[k], rkhspi_entry(&again, 2 * i, k), sum);
            sum = rkhspi_fma(slopes->along_direction[k], rkhspi_entry(&again, 2 * i + 1, k), sum);
        }

        rkhspi_store(sum, gradient + i * RKHSPI_WIDTH);
    }
}

/* Adds a group of centers. Their own products may be missing. */
RKHSPI_INLINE void rkhspi_add_group(const rkhspi_controller *controller, const rkhspi_centers *centers,
                                    const rkhspi_centers *own, const rkhspi_real *z, rkhspi_sums *sums)
{
    rkhspi_products products;
    if (own->first) {
        rkhspi_complete_products(controller->states, centers, own, z, &products);
    } else {
        rkhspi_multiply_out(controller->states, centers, z, &products);
    }

    rkhspi_radial radial[RKHSPI_GROUP];
    RKHSPI_FOR_EACH(k, centers->vectors) {
        sums->nearest = rkhspi_min(products.dd[k], sums->nearest);
        radial[k] = rkhspi_radial_at(controller, products.dd[k]);
    }

    rkhspi_slopes slopes;
    rkhspi_add_terms(controller, centers, &products, radial, &slopes, sums);
    rkhspi_add_slopes(controller->states, centers, &slopes, sums->gradient);
}

/* Adds the block that begins with a center, in groups of so many vectors. */
RKHSPI_INLINE void rkhspi_add_block(const rkhspi_controller *controller, const rkhspi_extras *extras, int center,
                                    int length, int vectors, const rkhspi_real *z, rkhspi_sums *sums)
{
    /* An index into the table could overflow an int of 16 bits. */
    const rkhspi_real *block = controller->terms + (long)center * (2 * controller->states + 1);
    const rkhspi_real *products = extras->center_products ? extras->center_products + 2L * center : 0;
    for (int first = 0; first < length; first += vectors * RKHSPI_WIDTH) {
        const rkhspi_centers centers = {block + first, length, vectors};
        const rkhspi_centers own = {products ? products + first : 0, length, vectors};
        rkhspi_add_group(controller, &centers, &own, z, sums);
    }
}

/* Returns the kernel part at z, and writes its gradient and the squared distance to the nearest center.
 * The work array holds one vector for each state. */
RKHSPI_INLINE rkhspi_real rkhspi_expansion(const rkhspi_controller *controller, const rkhspi_extras *extras,
                                           const rkhspi_real *z, rkhspi_real *gradient, rkhspi_real *nearest,
                                           rkhspi_real *work)
{
    const int states = controller->states;
    const int in_whole_blocks = controller->centers / RKHSPI_BLOCK * RKHSPI_BLOCK;
    rkhspi_sums sums;
    sums.value = rkhspi_all(0);
    sums.along_point = rkhspi_all(0);
    sums.nearest = rkhspi_all(controller->centers == 0 ? 0 : RKHSPI_NO_LIMIT);
    sums.gradient = work;
    RKHSPI_FOR(i, 0, states) {
        rkhspi_store(rkhspi_all(0), sums.gradient + i * RKHSPI_WIDTH);
    }

    for (int center = 0; center < in_whole_blocks; center += RKHSPI_BLOCK) {
        rkhspi_add_block(controller, extras, center, RKHSPI_BLOCK, RKHSPI_GROUP, z, &sums);
    }

    rkhspi_add_block(controller, extras, in_whole_blocks, controller->centers - in_whole_blocks, 1, z, &sums);

    const rkhspi_real along_point = rkhspi_sum_of_lanes(sums.along_point);
    RKHSPI_FOR(i, 0, states) {
        gradient[i] = rkhspi_sum_of_lanes(rkhspi_load(sums.gradient + i * RKHSPI_WIDTH)) + along_point * z[i];
    }

    *nearest = rkhspi_least_of_lanes(sums.nearest);
    return rkhspi_sum_of_lanes(sums.value);
}

#endif
