/* The kernel part of the value function and its gradient. Every inner loop runs over the centers of one block, with
 * no branch and no sum across them, so that a compiler vectorizes it under strict floating-point rules. */
#ifndef RKHSPI_KERNEL_H
#define RKHSPI_KERNEL_H

#include "rkhspi_math.h"

/* One number per center of a block. Later steps reuse the rows, to save stack. */
typedef struct rkhspi_lanes {
    rkhspi_real zy[RKHSPI_BLOCK], zb[RKHSPI_BLOCK], db[RKHSPI_BLOCK];
    rkhspi_real p0[RKHSPI_BLOCK], p1[RKHSPI_BLOCK], p2[RKHSPI_BLOCK];
    rkhspi_real q0[RKHSPI_BLOCK], q1[RKHSPI_BLOCK], q2[RKHSPI_BLOCK];
    rkhspi_real value[RKHSPI_BLOCK], nearest[RKHSPI_BLOCK];
} rkhspi_lanes;

/* Writes <z, y>, <z, b> and <z - y, b>, and the squared distance into p0. */
RKHSPI_INLINE void rkhspi_products(int n, int count, const rkhspi_real *restrict block, const rkhspi_real *restrict z, rkhspi_lanes *restrict at)
{
    for (int j = 0; j < count; j++) {
        const rkhspi_real y = block[j], b = block[count + j], d = z[0] - y;
        at->zy[j] = z[0] * y;
        at->zb[j] = z[0] * b;
        at->db[j] = d * b;
        at->p0[j] = d * d;
    }

    for (int i = 1; i < n; i++) {
        block += 2 * count;
        for (int j = 0; j < count; j++) {
            const rkhspi_real y = block[j], b = block[count + j], d = z[i] - y;
            at->zy[j] = rkhspi_fma(z[i], y, at->zy[j]);
            at->zb[j] = rkhspi_fma(z[i], b, at->zb[j]);
            at->db[j] = rkhspi_fma(d, b, at->db[j]);
            at->p0[j] = rkhspi_fma(d, d, at->p0[j]);
        }
    }
}

/* Wendland's function from s^2 in p0. */
RKHSPI_INLINE void rkhspi_wendland(int power, int count, rkhspi_lanes *restrict at)
{
    const rkhspi_real m = (rkhspi_real)power;
    for (int j = 0; j < count; j++) {
        at->p1[j] = 1 - at->p0[j] * rkhspi_inverse_root(at->p0[j] + RKHSPI_TINY);
        at->p2[j] = 1;
    }

    for (int k = 2; k < power; k++) {
        for (int j = 0; j < count; j++) {
            at->p2[j] *= at->p1[j];
        }
    }

    for (int j = 0; j < count; j++) {
        const rkhspi_real gap = at->p1[j], s = 1 - gap, raised = at->p2[j];
        at->p0[j] = raised * gap * gap * rkhspi_fma(m * m - 1, at->p0[j], rkhspi_fma(3 * m, s, 3));
        at->p1[j] = -(m + 2) * (m + 1) * raised * gap * rkhspi_fma(m - 1, s, 1);
        at->p2[j] = (m + 2) * (m + 1) * m * (m - 1) * raised;
    }
}

/* Turns r^2 in p0 into the profile p0 at s = gamma r, with p1 = p0'/s and p2 = p1'/s. */
RKHSPI_INLINE void rkhspi_profiles(const rkhspi_controller *c, int count, rkhspi_lanes *restrict at)
{
    /* Past the cap a profile is zero to working precision, or exactly. */
    const rkhspi_real gamma2 = c->gamma * c->gamma;
    const rkhspi_real cap = c->profile == RKHSPI_GAUSSIAN ? RKHSPI_DECAY_CAP
        : c->profile == RKHSPI_WENDLAND_C4 ? 1
        : c->profile == RKHSPI_INVERSE_MULTIQUADRIC ? 1 / RKHSPI_TINY
        : RKHSPI_DECAY_CAP * RKHSPI_DECAY_CAP;
    for (int j = 0; j < count; j++) {
        const rkhspi_real r2 = at->p0[j], s2 = gamma2 * r2;
        at->nearest[j] = r2 < at->nearest[j] ? r2 : at->nearest[j];
        at->p0[j] = s2 < cap ? s2 : cap;
    }

    if (c->profile == RKHSPI_GAUSSIAN) {
        for (int j = 0; j < count; j++) {
            const rkhspi_real e = rkhspi_decay(at->p0[j]);
            at->p0[j] = e;
            at->p1[j] = -2 * e;
            at->p2[j] = 4 * e;
        }
    } else if (c->profile == RKHSPI_INVERSE_MULTIQUADRIC) {
        for (int j = 0; j < count; j++) {
            const rkhspi_real root = rkhspi_inverse_root(1 + at->p0[j]), square = root * root;
            at->p0[j] = root;
            at->p1[j] = -root * square;
            at->p2[j] = 3 * root * square * square;
        }
    } else if (c->profile == RKHSPI_WENDLAND_C4) {
        rkhspi_wendland(c->states / 2 + 5, count, at);
    } else {
        for (int j = 0; j < count; j++) {
            at->p2[j] = rkhspi_inverse_root(at->p0[j] + RKHSPI_TINY);
        }

        for (int j = 0; j < count && c->profile == RKHSPI_MATERN32; j++) {
            const rkhspi_real s = at->p0[j] * at->p2[j], e = rkhspi_decay(s);
            at->p0[j] = rkhspi_fma(e, s, e);
            at->p1[j] = -e;
            at->p2[j] *= e;
        }

        for (int j = 0; j < count && c->profile == RKHSPI_MATERN52; j++) {
            const rkhspi_real s = at->p0[j] * at->p2[j], e = rkhspi_decay(s);
            at->p0[j] = e * (rkhspi_fma(3, s, at->p0[j]) + 3);
            at->p1[j] = -rkhspi_fma(e, s, e);
            at->p2[j] = e;
        }
    }
}

/* Writes q0 = <z, y>^degree and its two derivatives. */
RKHSPI_INLINE void rkhspi_powers(int degree, int count, rkhspi_lanes *restrict at)
{
    for (int j = 0; j < count; j++) {
        at->q0[j] = 1;
        at->q1[j] = at->q2[j] = 0;
    }

    for (int k = 1; k <= degree; k++) {
        for (int j = 0; j < count; j++) {
            at->q2[j] = (rkhspi_real)k * at->q1[j];
            at->q1[j] = (rkhspi_real)k * at->q0[j];
            at->q0[j] *= at->zy[j];
        }
    }
}

/* Adds a block to the lanes' values and gradients. A term's gradient is a combination of z - y, y and b. */
RKHSPI_INLINE void rkhspi_accumulate(const rkhspi_controller *c, int count, const rkhspi_real *restrict block, const rkhspi_real *restrict z,
                                     rkhspi_lanes *restrict at, rkhspi_real *restrict sums)
{
    const rkhspi_real gamma2 = c->gamma * c->gamma, gamma4 = gamma2 * gamma2;
    const rkhspi_real *value_weights = block + 2 * c->states * count;
    for (int j = 0; j < count; j++) {
        const rkhspi_real p0 = at->p0[j], p1 = gamma2 * at->p1[j], p2 = gamma4 * at->p2[j], q0 = at->q0[j], q1 = at->q1[j];
        const rkhspi_real plain = rkhspi_fma(q1, at->zb[j], q0 * value_weights[j]), sloped = q0 * at->db[j];
        at->value[j] += rkhspi_fma(plain, p0, -sloped * p1);
        at->p0[j] = rkhspi_fma(plain, p1, -sloped * p2);
        at->p1[j] = rkhspi_fma(rkhspi_fma(at->q2[j], at->zb[j], q1 * value_weights[j]), p0, -q1 * at->db[j] * p1);
        at->p2[j] = rkhspi_fma(q1, p0, -q0 * p1);
    }

    for (int i = 0; i < c->states; i++, block += 2 * count, sums += RKHSPI_BLOCK) {
        for (int j = 0; j < count; j++) {
            sums[j] += rkhspi_fma(at->p0[j], z[i] - block[j], rkhspi_fma(at->p1[j], block[j], at->p2[j] * block[count + j]));
        }
    }
}

RKHSPI_INLINE void rkhspi_add_block(const rkhspi_controller *c, int count, const rkhspi_real *block, const rkhspi_real *z, rkhspi_lanes *at, rkhspi_real *sums)
{
    rkhspi_products(c->states, count, block, z, at);
    rkhspi_profiles(c, count, at);
    rkhspi_powers(c->degree, count, at);
    rkhspi_accumulate(c, count, block, z, at, sums);
}

RKHSPI_INLINE rkhspi_real rkhspi_total(const rkhspi_real *lanes)
{
    rkhspi_real sum = 0;
    for (int j = 0; j < RKHSPI_LANES; j++) {
        sum += (lanes[j] + lanes[j + RKHSPI_LANES]) + (lanes[j + 2 * RKHSPI_LANES] + lanes[j + 3 * RKHSPI_LANES]);
    }

    return sum;
}

/* Returns the kernel part at z, and writes its gradient and the squared distance to the nearest center. */
RKHSPI_INLINE rkhspi_real rkhspi_expansion(const rkhspi_controller *c, const rkhspi_real *z, rkhspi_real *gradient, rkhspi_real *nearest, rkhspi_real *sums)
{
    const int n = c->states, whole = c->centers / RKHSPI_BLOCK * RKHSPI_BLOCK;
    rkhspi_lanes at;
    for (int j = 0; j < RKHSPI_BLOCK; j++) {
        at.value[j] = 0;
        at.nearest[j] = c->centers == 0 ? 0 : (rkhspi_real)INFINITY;
    }

    for (int k = 0; k < n * RKHSPI_BLOCK; k++) {
        sums[k] = 0;
    }

    for (int first = 0; first < whole; first += RKHSPI_BLOCK) {
        rkhspi_add_block(c, RKHSPI_BLOCK, c->terms + first * (2 * n + 1), z, &at, sums);
    }

    if (whole < c->centers) {
        rkhspi_add_block(c, c->centers % RKHSPI_BLOCK / RKHSPI_LANES * RKHSPI_LANES, c->terms + whole * (2 * n + 1), z, &at, sums);
    }

    for (int i = 0; i < n; i++) {
        gradient[i] = rkhspi_total(sums + i * RKHSPI_BLOCK);
    }

    *nearest = at.nearest[0];
    for (int j = 1; j < RKHSPI_BLOCK; j++) {
        *nearest = at.nearest[j] < *nearest ? at.nearest[j] : *nearest;
    }

    return rkhspi_total(at.value);
}

#endif
