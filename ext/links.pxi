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


cdef inline Curve cll(double hazard, double survival, bint logs) noexcept nogil:
    """From exp(z) and exp(-exp(z))."""
    cdef double wrong = survival if hazard < 600.0 else 0.0
    cdef double right = 1.0 - wrong if hazard > 1e-3 else hazard * (
        1.0 - hazard * (0.5 - hazard * (1.0 / 6.0 - hazard * (1.0 / 24.0 - hazard / 120.0)))
    )
    return Curve(
        right, wrong, hazard * wrong / right, hazard, log(right) if logs else 0.0, -hazard, 0.0
    )


cdef inline Curve logit(double odds, bint logs) noexcept nogil:
    """From exp(z)."""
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


cdef inline Curve flexible(double u, double shape, bint logs) noexcept nogil:
    """From exp(z): logistic log odds, plus what Aranda-Ordaz's link adds to them in each tail."""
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


cdef enum:
    BATCH = 32  # nodes, whose exponentials overlap in the processor


cdef inline void curves_at(
    int link, double level, double tilt, const double *node, int n, double shape, bint logs,
    Curve *out
) noexcept nogil:
    """The link at z = level + tilt * node, for whole lines of nodes up to a batch.

    The logarithms are filled in only if `logs` is set.
    """
    cdef double[BATCH] u
    cdef double[BATCH] survival
    cdef double side = -1.0 if link == 1 else 1.0
    cdef int q
    if link < 2:
        loops.exponentials(side * level, side * tilt, node, 200.0, n, u)
        loops.exponentials(0.0, -1.0, u, 700.0, n, survival)
        for q in range(n):
            out[q] = cll(u[q], survival[q], logs)
            if link == 1:
                out[q] = mirrored(out[q])
    elif link == 2:
        loops.exponentials(level, tilt, node, 500.0, n, u)
        for q in range(n):
            out[q] = logit(u[q], logs)
    elif link == 3:
        for q in range(n):
            out[q] = probit(level + tilt * node[q], logs)
    else:
        loops.exponentials(level, tilt, node, 100.0, n, u)
        for q in range(n):
            out[q] = flexible(u[q], shape, logs)


def link_probability(str link, const double[::1] z, double shape=0.0):
    """F(z), the probability of a correct answer."""
    cdef int code = LINKS.index(link), q
    cdef double[::1] out = np.append(z, np.zeros(BATCH))
    cdef Curve[BATCH] batch
    cdef Py_ssize_t i
    with nogil:
        for i in range((z.shape[0] + BATCH - 1) // BATCH):
            curves_at(code, 0.0, 1.0, &out[i * BATCH], BATCH, shape, False, batch)
            for q in range(BATCH):
                out[i * BATCH + q] = batch[q].right
    return np.asarray(out)[:z.shape[0]]
