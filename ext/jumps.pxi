# Reversible jumps that add or drop one effect.
#
# A jump costs an E-step, so it is tried about as often as a quadratic forecast expects it to
# succeed. The forecast is rough, so its log odds are damped, and no jump is ruled out. The
# Metropolis test makes up for both.

cimport cython
from libc.math cimport exp, fabs, log, log1p, sqrt
from libc.stdint cimport int8_t, int32_t

import numpy as np


cdef double TRUST = 0.6, LEAST_TRIED = 0.03


cdef struct Slab:
    # The prior of one effect, given the others.
    double negative  # the odds of each sign against no effect
    double positive
    double mean  # of its size
    double variance


cdef struct Forecast:
    # That effect's posterior, were the density pull * effect - curvature * effect^2 / 2.
    double pull
    double curvature
    double precision
    double lean  # what the prior adds to the pull, times the sign
    double positive  # the chance of that sign
    double log_odds  # of an effect against none


cdef inline Forecast forecast(double pull, double curvature, Slab slab) noexcept nogil:
    cdef double precision = curvature + 1.0 / slab.variance, lean = slab.mean / slab.variance
    cdef double negative = log(slab.negative) + 0.5 * (pull - lean) ** 2 / precision
    cdef double positive = log(slab.positive) + 0.5 * (pull + lean) ** 2 / precision
    cdef double either = max(negative, positive) + log1p(exp(-fabs(negative - positive)))
    cdef double log_odds = either - 0.5 * (log(precision * slab.variance) + slab.mean * lean)
    return Forecast(pull, curvature, precision, lean, exp(positive - either), log_odds)


cdef inline double log_weight(Forecast seen, double effect) noexcept nogil:
    """The effect's prior over its chance of being drawn."""
    return seen.log_odds - effect * (seen.pull - 0.5 * seen.curvature * effect)


cdef inline double chance_of_trying(Forecast seen, bint present) noexcept nogil:
    cdef double log_odds = -seen.log_odds if present else seen.log_odds
    return max(exp(min(TRUST * log_odds, 0.0)), LEAST_TRIED)


@cython.final
cdef class Jumps:
    """For the effects at `places`, which are rows by items.

    An effect moves the position along its row of `directions`, with that `curvature`.
    `odds[n_negative, n_positive]` holds the prior odds of one more of each sign in a row.
    """

    cdef const int32_t[:, ::1] places
    cdef const double[:, ::1] directions
    cdef const double[:, :, ::1] odds
    cdef const double[::1] curvatures, lower, upper

    def __init__(
        self, const int32_t[:, ::1] places, const double[:, ::1] directions,
        const double[::1] curvatures, const double[:, :, ::1] odds, const double[::1] lower,
        const double[::1] upper
    ):
        if not (
            np.shape(directions) == (np.size(places), lower.shape[0])
            and np.shape(odds) == (places.shape[1], places.shape[1], 2)
            and curvatures.shape[0] == directions.shape[0] and upper.shape[0] == lower.shape[0]
            and 0 <= np.min(places) <= np.max(places) < lower.shape[0]
        ):
            raise ValueError("the places, directions, odds and bounds must agree in size")
        self.places, self.directions, self.curvatures = places, directions, curvatures
        self.odds, self.lower, self.upper = odds, lower, upper

    cdef Slab slab(
        self, int row, int item, const double *position, const int8_t[:, ::1] signs,
        const double[:, ::1] sizes
    ) noexcept nogil:
        cdef int r, j, count = 0, n_negative = 0, n_positive = 0
        cdef double total = 0.0
        for r in range(signs.shape[0]):
            for j in range(signs.shape[1]):
                if signs[r, j] and (r != row or j != item):
                    count += 1
                    total += signs[r, j] * position[self.places[r, j]]
                    n_negative += r == row and signs[r, j] < 0
                    n_positive += r == row and signs[r, j] > 0
        return Slab(
            self.odds[n_negative, n_positive, 0], self.odds[n_negative, n_positive, 1],
            sizes[count, 0] + sizes[count, 1] * total, sizes[count, 2]
        )

    cdef Forecast look(
        self, int e, double effect, const double *gradient, Slab slab
    ) noexcept nogil:
        cdef double pull = self.curvatures[e] * effect
        cdef int p
        for p in range(self.directions.shape[1]):
            pull += self.directions[e, p] * gradient[p]
        return forecast(pull, self.curvatures[e], slab)

    cdef bint step(self, int e, double change, const double *start, double *end) noexcept nogil:
        """Return whether the end is within the bounds."""
        cdef int p
        for p in range(self.directions.shape[1]):
            end[p] = start[p] + change * self.directions[e, p]
            if not self.lower[p] <= end[p] <= self.upper[p]:
                return False
        return True

    def sweep(
        self, Sheared density not None, Likelihood model not None, point, int8_t[:, ::1] signs,
        const double[:, ::1] sizes, random
    ):
        """Give each effect a chance to come or go. Returns the new point, and changes `signs`.

        A point is a position with its height and gradient. Given `count` other sizes, one more has
        the mean `sizes[count, 0]` plus `sizes[count, 1]` times their sum, and the variance
        `sizes[count, 2]`.
        """
        cdef int n_effects = <int> self.directions.shape[0], n_items = <int> self.places.shape[1]
        states = np.array([(point[0], point[2])] * 2)
        cdef double[:, :, ::1] state = states
        density.check(model, state[0, 0])
        density.check(model, self.lower)
        if np.shape(signs) != np.shape(self.places) or np.shape(sizes) != (n_effects, 3):
            raise ValueError("give a sign per effect, and a row of sizes per count")
        cdef const int32_t[::1] order = random.permutation(n_effects).astype(np.int32)
        cdef const double[:, ::1] luck = random.random((n_effects, 3))
        cdef const double[::1] noise = random.standard_normal(n_effects)
        cdef double height = point[1], new_height, effect, new_effect, tried, log_ratio
        cdef int turn, e, row, item, now = 0
        cdef int8_t sign, new_sign
        cdef Forecast here, there
        cdef Slab slab
        with nogil:
            for turn in range(n_effects):
                e = order[turn]
                row, item = e // n_items, e % n_items
                sign, effect = signs[row, item], state[now, 0, self.places[row, item]]
                slab = self.slab(row, item, &state[now, 0, 0], signs, sizes)
                if slab.negative + slab.positive == 0.0:
                    continue
                here = self.look(e, effect, &state[now, 1, 0], slab)
                tried, new_sign, new_effect = chance_of_trying(here, sign), 0, 0.0
                if not sign:
                    new_sign = 1 if luck[e, 0] < here.positive else -1
                    new_effect = (here.pull + new_sign * here.lean) / here.precision
                    new_effect += noise[e] / sqrt(here.precision)
                if luck[e, 1] > tried or not self.step(
                    e, new_effect - effect, &state[now, 0, 0], &state[1 - now, 0, 0]
                ):
                    continue
                new_height = density.height(model, &state[1 - now, 0, 0], &state[1 - now, 1, 0])
                there = self.look(e, new_effect, &state[1 - now, 1, 0], slab)
                log_ratio = new_height - height + log(chance_of_trying(there, new_sign) / tried)
                log_ratio += -log_weight(there, effect) if sign else log_weight(here, new_effect)
                if log(luck[e, 2]) < log_ratio:
                    now, height, signs[row, item] = 1 - now, new_height, new_sign
        return states[now, 0], height, states[now, 1]
