# What is added to minus the log-likelihood, and where the parameters may lie.

cimport cython
from libc.math cimport fabs


@cython.final
cdef class Penalty:
    """Bounds on x, and sum(lasso * |x| + precision * (x - centre)^2 / 2). Equal bounds fix it."""

    cdef const double[::1] lower, upper, lasso, precision, centre
    cdef Py_ssize_t size

    def __init__(
        self, const double[::1] lower, const double[::1] upper, const double[::1] lasso,
        const double[::1] precision, const double[::1] centre
    ):
        self.size = lower.shape[0]
        if not (
            self.size == upper.shape[0] == lasso.shape[0] == precision.shape[0] == centre.shape[0]
        ):
            raise ValueError("each part of a penalty needs one value per parameter")
        self.lower, self.upper, self.lasso = lower, upper, lasso
        self.precision, self.centre = precision, centre

    cdef inline bint frees(self, Py_ssize_t p) noexcept nogil:
        return self.lower[p] < self.upper[p]

    cdef inline double pull(self, Py_ssize_t p, double value) noexcept nogil:
        """The gradient of the smooth part."""
        return self.precision[p] * (value - self.centre[p])

    cdef double value(self, const double *x) noexcept nogil:
        cdef double total = 0.0
        cdef Py_ssize_t p
        for p in range(self.size):
            if self.frees(p):
                total += self.lasso[p] * fabs(x[p])
                total += 0.5 * self.pull(p, x[p]) * (x[p] - self.centre[p])
        return total

    cdef inline double bounded(self, Py_ssize_t p, double value) noexcept nogil:
        return clip(value, self.lower[p], self.upper[p])

    cdef inline double proximal(self, Py_ssize_t p, double target, double step) noexcept nogil:
        """Soft-threshold the target, then keep it within bounds."""
        cdef double threshold = step * self.lasso[p]
        return self.bounded(p, target - clip(target, -threshold, threshold))

    cdef inline double violation(self, Py_ssize_t p, double value, double gradient) noexcept nogil:
        """The smallest subgradient, given the smooth gradient: zero exactly at an optimum."""
        if value == 0.0:
            gradient -= clip(gradient, -self.lasso[p], self.lasso[p])
        else:
            gradient += self.lasso[p] if value > 0.0 else -self.lasso[p]
        if value <= self.lower[p] and gradient > 0.0 or value >= self.upper[p] and gradient < 0.0:
            return 0.0
        return gradient
