# The links F by name. loops_links.h has their formulas, in this order.

import numpy as np

LINKS = ("cll", "nll", "logit", "probit", "flexible")
cdef double LEAST_CHANCE = 1e-300  # added to a divisor that may have underflowed


cdef enum:
    NODES_AT_ONCE = 32  # in a buffer on the stack


cdef struct Curve:
    # One link's curve on some nodes. Each array has the wrong answer's row, then the right one's.
    double chance[2][NODES_AT_ONCE]
    double by_predictor[2][NODES_AT_ONCE]
    double by_shape[2][NODES_AT_ONCE]


cdef inline Answers answers_of(Curve *curve) noexcept nogil:
    return Answers(
        &curve.chance[0][0], &curve.by_predictor[0][0], &curve.by_shape[0][0], NODES_AT_ONCE
    )


cdef inline double clip(double value, double lower, double upper) noexcept nogil:
    return lower if value < lower else upper if value > upper else value


def link_probability(str link, const double[::1] z, double shape=0.0):
    """F(z), the probability of a correct answer."""
    cdef int code = LINKS.index(link), q
    cdef double[::1] out = np.append(z, np.zeros(NODES_AT_ONCE))
    cdef Curve curve
    cdef Answers answers = answers_of(&curve)
    cdef double *some
    cdef Py_ssize_t i
    with nogil:
        for i in range((z.shape[0] + NODES_AT_ONCE - 1) // NODES_AT_ONCE):
            some = &out[i * NODES_AT_ONCE]
            loops.curves(code, 0.0, 1.0, shape, some, NODES_AT_ONCE, False, &answers)
            for q in range(NODES_AT_ONCE):
                some[q] = curve.chance[1][q]
    return np.asarray(out)[:z.shape[0]]
