# The links F, with both tails computed directly. _model/links.py says what each one means.

from libc.math cimport erfc, exp, expm1, fabs, log, log1p

import numpy as np

LINKS = ("cll", "nll", "logit", "probit", "flexible")
cdef double LEAST_CHANCE = 1e-300  # added to a divisor that may have underflowed


cdef struct Curve:
    double right  # F
    double wrong  # 1 - F
    double reverse_hazard  # f / F
    double hazard  # f / (1 - F)
    double log_right
    double log_wrong
    double log_odds_by_shape  # the derivative, for the link that has a shape


cdef inline double clip(double value, double lower, double upper) noexcept nogil:
    return lower if value < lower else upper if value > upper else value


cdef inline Curve mirrored(Curve c) noexcept nogil:
    """Turn F at -z into 1 - F(-z) at z."""
    return Curve(c.wrong, c.right, c.hazard, c.reverse_hazard, c.log_wrong, c.log_right, 0.0)


cdef inline Curve with_logs(Curve c, bint logs) noexcept nogil:
    if logs:
        c.log_right = log(c.right)
        c.log_wrong = log(c.wrong)
    return c


cdef inline Curve cll(double z, bint logs) noexcept nogil:
    cdef double hazard = exp(clip(z, -200.0, 200.0))
    cdef double wrong = exp(-hazard) if hazard < 600.0 else 0.0
    cdef double right = 1.0 - wrong if hazard > 1e-3 else -expm1(-hazard)
    return Curve(
        right, wrong, hazard * wrong / right, hazard, log(right) if logs else 0.0, -hazard, 0.0
    )


cdef inline Curve logit(double z, bint logs) noexcept nogil:
    cdef double odds = exp(clip(z, -500.0, 500.0))
    cdef double wrong = 1.0 / (1.0 + odds)
    cdef double right = odds * wrong
    return with_logs(Curve(right, wrong, wrong, right, 0.0, 0.0, 0.0), logs)


cdef inline Curve probit(double z, bint logs) noexcept nogil:
    cdef double size = min(fabs(z), 36.0)
    cdef double tail = 0.5 * erfc(size * 0.7071067811865476)
    cdef double density = 0.3989422804014327 * exp(-0.5 * size * size)
    cdef Curve c = with_logs(
        Curve(1.0 - tail, tail, density / (1.0 - tail), density / tail, 0.0, 0.0, 0.0), logs
    )
    return c if z >= 0.0 else mirrored(c)


cdef struct Tail:
    # Of Aranda-Ordaz's link 1 - (1 + s * u)^(-1 / s), where u = exp(z).
    double right
    double wrong
    double log_wrong
    double log_odds_by_z
    double log_odds_by_s


cdef inline Tail aranda_ordaz(double u, double s) noexcept nogil:
    cdef double t = s * u, damped = u / (1.0 + t), total, by_s
    if t < 1e-4:
        total = u * (1.0 - t * (0.5 - t * (1.0 / 3.0 - 0.25 * t)))
        by_s = -u * u * (0.5 - t * (2.0 / 3.0 - 0.75 * t))
    else:
        total = log1p(t) / s
        by_s = (damped - total) / s
    cdef double wrong = exp(-total) if total < 600.0 else 0.0
    cdef double right = 1.0 - wrong if total > 1e-3 else -expm1(-total)
    cdef double inverse = 1.0 / right
    return Tail(right, wrong, -total, damped * inverse, by_s * inverse)


cdef inline Curve flexible(double z, double shape, bint logs) noexcept nogil:
    """Logistic log odds, plus what Aranda-Ordaz's link adds to them in each tail."""
    cdef double u = exp(clip(z, -100.0, 100.0))
    cdef Tail upper = aranda_ordaz(u, max(1.0 - 0.5 * shape * (1.0 + shape), 0.0))
    cdef Tail lower = aranda_ordaz(1.0 / u, max(1.0 + 0.5 * shape * (1.0 - shape), 0.0))
    cdef double right = upper.right * lower.wrong, wrong = upper.wrong * lower.right * u
    cdef double inverse = 1.0 / (right + wrong)
    cdef double by_z = upper.log_odds_by_z + lower.log_odds_by_z - 1.0
    right *= inverse
    wrong *= inverse
    return Curve(
        right, wrong, wrong * by_z, right * by_z,
        lower.log_wrong + log(upper.right * inverse) if logs else 0.0,
        upper.log_wrong + log(lower.right * u * inverse) if logs else 0.0,
        -(0.5 + shape) * upper.log_odds_by_s - (0.5 - shape) * lower.log_odds_by_s
    )


cdef inline Curve curve_at(int link, double z, double shape, bint logs) noexcept nogil:
    """The link's values at z; the logarithms are filled in only if `logs` is set."""
    if link == 0:
        return cll(z, logs)
    if link == 1:
        return mirrored(cll(-z, logs))
    if link == 2:
        return logit(z, logs)
    if link == 3:
        return probit(z, logs)
    return flexible(z, shape, logs)


def link_probability(str link, const double[::1] z, double shape=0.0):
    """F(z), the probability of a correct answer."""
    cdef int code = LINKS.index(link)
    cdef double[::1] out = np.empty(z.shape[0])
    cdef Py_ssize_t i
    with nogil:
        for i in range(z.shape[0]):
            out[i] = curve_at(code, z[i], shape, False).right
    return np.asarray(out)
