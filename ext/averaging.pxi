# Gibbs sampling of the shifts under a quadratic log-likelihood, u'b - b'Ab / 2, and a prior in
# which each shift is zero, or has a sign and a size from a normal slab that its class shares.

cimport cython
from libc.math cimport exp, log, sqrt
from libc.stdint cimport int8_t

import numpy as np


@cython.final
cdef class ShiftSampler:
    """The shifts come class by class, the same number in each.

    `a` is the matrix A, or its diagonal as one column. `log_odds[s]` is the prior log odds of one
    more shift in a class that has s others. `slabs` has a row per slab: the mean size, its
    standard deviation and the slab's log prior. Signs are drawn from an urn that starts with the
    weights `urn` for positive and negative.
    """

    cdef const double[:, ::1] a, slabs
    cdef const double[::1] log_odds
    cdef double[::1] shift, pull, slab_chance
    cdef int8_t[::1] sign
    cdef double urn_positive, urn_negative
    cdef Py_ssize_t size, per_class
    cdef bint diagonal

    def __init__(self, a, u, start, const double[::1] log_odds, slabs, urn):
        self.size, self.per_class = len(u), log_odds.shape[0]
        if a.shape not in ((self.size, self.size), (self.size, 1)) or len(start) != self.size:
            raise ValueError("the matrix, the vector and the start must have one size")
        if not self.per_class or self.size % self.per_class or slabs.shape[1] != 3:
            raise ValueError("give log odds per shift of a class, and three numbers per slab")
        self.a, self.slabs, self.log_odds, self.diagonal = a, slabs, log_odds, a.shape[1] == 1
        self.shift = np.array(start)
        self.sign = np.sign(start).astype(np.int8)
        self.pull = u - (a[:, 0] * start if self.diagonal else a @ start)
        self.slab_chance = np.empty(len(slabs))
        self.urn_positive, self.urn_negative = urn

    cdef Py_ssize_t draw_slab(self, Py_ssize_t first, double uniform) noexcept nogil:
        cdef double n = 0.0, total = 0.0, squares = 0.0, size, mean, sd, top = -1e300
        cdef Py_ssize_t s, slab
        for s in range(first, first + self.per_class):
            size = self.sign[s] * self.shift[s]
            n += self.sign[s] != 0
            total += size
            squares += size * size
        for slab in range(self.slabs.shape[0]):
            mean, sd = self.slabs[slab, 0], self.slabs[slab, 1]
            self.slab_chance[slab] = self.slabs[slab, 2] - n * log(sd) - (
                (squares - 2.0 * mean * total + n * mean * mean) / (2.0 * sd * sd)
            )
            top = max(top, self.slab_chance[slab])
        total = 0.0
        for slab in range(self.slabs.shape[0]):
            total += exp(self.slab_chance[slab] - top)
            self.slab_chance[slab] = total
        slab = 0
        while slab < self.slabs.shape[0] - 1 and self.slab_chance[slab] < uniform * total:
            slab += 1
        return slab

    cdef void set_shift(self, Py_ssize_t s, double value) noexcept nogil:
        cdef double change = value - self.shift[s]
        cdef Py_ssize_t other
        self.shift[s] = value
        if self.diagonal:
            self.pull[s] -= change * self.a[s, 0]
        elif change != 0.0:
            for other in range(self.size):
                self.pull[other] -= change * self.a[s, other]

    cdef void sweep_class(
        self, Py_ssize_t first, Py_ssize_t slab, const double *uniform, const double *normal,
        double[:, ::1] sums
    ) noexcept nogil:
        cdef double mean = self.slabs[slab, 0], precision = 1.0 / self.slabs[slab, 1] ** 2
        cdef double own, pull, posterior, up, down, common, top, none, positive, negative, total
        cdef int n_positive = 0, n_negative = 0
        cdef Py_ssize_t s
        for s in range(first, first + self.per_class):
            n_positive += self.sign[s] > 0
            n_negative += self.sign[s] < 0
        for s in range(first, first + self.per_class):
            n_positive -= self.sign[s] > 0
            n_negative -= self.sign[s] < 0
            own = self.a[s, 0 if self.diagonal else s]
            pull, posterior = self.pull[s] + own * self.shift[s], own + precision
            up, down = (pull + mean * precision) / posterior, (pull - mean * precision) / posterior
            common = self.log_odds[n_positive + n_negative] - 0.5 * mean * mean * precision
            positive = common + 0.5 * posterior * up * up if self.urn_positive else -1e300
            negative = common + 0.5 * posterior * down * down if self.urn_negative else -1e300
            top = max(0.0, positive, negative)
            none = exp(-top) * sqrt(posterior / precision) * (
                n_positive + n_negative + self.urn_positive + self.urn_negative
            )
            positive = exp(positive - top) * (n_positive + self.urn_positive)
            negative = exp(negative - top) * (n_negative + self.urn_negative)
            total = none + positive + negative
            sums[0, s] += positive / total
            sums[1, s] += negative / total
            sums[2, s] += (positive * up + negative * down) / total
            total *= uniform[s]
            self.sign[s] = 1 if total < positive else -1 if total < positive + negative else 0
            if self.sign[s]:
                self.set_shift(s, (up if self.sign[s] > 0 else down) + normal[s] / sqrt(posterior))
            else:
                self.set_shift(s, 0.0)
            n_positive += self.sign[s] > 0
            n_negative += self.sign[s] < 0

    def run(self, const double[:, ::1] uniform, const double[:, ::1] normal):
        """Make a sweep per row of random numbers: a uniform per shift and class, a normal per shift.

        Returns each shift's chance of being positive, that of being negative and its mean,
        and the signs after every sweep.
        """
        cdef Py_ssize_t n_sweeps = uniform.shape[0], n_classes = self.size // self.per_class
        if not n_sweeps or (normal.shape[0], normal.shape[1], uniform.shape[1]) != (
            n_sweeps, self.size, self.size + n_classes
        ):
            raise ValueError("the random numbers have the wrong shape")
        cdef double[:, ::1] sums = np.zeros((3, self.size))
        cdef int8_t[:, ::1] signs = np.empty((n_sweeps, self.size), np.int8)
        cdef Py_ssize_t sweep, k, s, slab
        with nogil:
            for sweep in range(n_sweeps):
                for k in range(n_classes):
                    slab = self.draw_slab(k * self.per_class, uniform[sweep, self.size + k])
                    self.sweep_class(
                        k * self.per_class, slab, &uniform[sweep, 0], &normal[sweep, 0], sums
                    )
                for s in range(self.size):
                    signs[sweep, s] = self.sign[s]
        return np.asarray(sums) / n_sweeps, np.asarray(signs)
