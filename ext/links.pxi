# The links F, with both tails computed directly. _model/links.py says what each one means.

from libc.math cimport erfc, exp, expm1, fabs, log

import numpy as np

LINKS = ("cll", "nll", "logit", "probit")


cdef struct Curve:
    double right  # F
    double wrong  # 1 - F
    double reverse_hazard  # f / F
    double hazard  # f / (1 - F)
    double log_right
    double log_wrong


cdef inline double clip(double value, double lower, double upper) noexcept nogil:
    return lower if value < lower else upper if value > upper else value


cdef inline Curve mirrored(Curve c) noexcept nogil:
    """Turn F at -z into 1 - F(-z) at z."""
    return Curve(c.wrong, c.right, c.hazard, c.reverse_hazard, c.log_wrong, c.log_right)


cdef inline Curve with_logs(Curve c, bint logs) noexcept nogil:
    if logs:
        c.log_right = log(c.right)
        c.log_wrong = log(c.wrong)
    return c


cdef inline Curve cll(double z, bint logs) noexcept nogil:
    cdef double hazard = exp(clip(z, -200.0, 200.0))
    cdef double wrong = exp(-hazard) if hazard < 600.0 else 0.0
    cdef double right = 1.0 - wrong if hazard > 1e-3 else -expm1(-hazard)
    return Curve(right, wrong, hazard * wrong / right, hazard, log(right) if logs else 0.0, -hazard)


cdef inline Curve logit(double z, bint logs) noexcept nogil:
    cdef double odds = exp(clip(z, -500.0, 500.0))
    cdef double wrong = 1.0 / (1.0 + odds)
    cdef double right = odds * wrong
    return with_logs(Curve(right, wrong, wrong, right, 0.0, 0.0), logs)


cdef inline Curve probit(double z, bint logs) noexcept nogil:
    cdef double size = min(fabs(z), 36.0)
    cdef double tail = 0.5 * erfc(size * 0.7071067811865476)
    cdef double density = 0.3989422804014327 * exp(-0.5 * size * size)
    cdef Curve c = with_logs(
        Curve(1.0 - tail, tail, density / (1.0 - tail), density / tail, 0.0, 0.0), logs
    )
    return c if z >= 0.0 else mirrored(c)


cdef inline Curve curve_at(int link, double z, bint logs) noexcept nogil:
    """The link's values at z; the logarithms are filled in only if `logs` is set."""
    if link == 0:
        return cll(z, logs)
    if link == 1:
        return mirrored(cll(-z, logs))
    if link == 2:
        return logit(z, logs)
    return probit(z, logs)


def link_probability(str link, const double[::1] z):
    """F(z), the probability of a correct answer."""
    cdef int code = LINKS.index(link)
    cdef double[::1] out = np.empty(z.shape[0])
    cdef Py_ssize_t i
    with nogil:
        for i in range(z.shape[0]):
            out[i] = curve_at(code, z[i], False).right
    return np.asarray(out)
