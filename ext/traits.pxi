# The flexible trait: a standardised lognormal, made by bending the normal's nodes.
# _model/traits.py is its twin.

from libc.math cimport exp, expm1, fabs, sqrt


cdef inline double exprel(double t) noexcept nogil:
    return expm1(t) / t if t != 0.0 else 1.0


cdef inline double exprel_derivative(double t) noexcept nogil:
    if fabs(t) < 1e-3:
        return 0.5 + t * (1.0 / 3.0 + t * (0.125 + t / 30.0))
    return (exp(t) - exprel(t)) / t


cdef void skew_nodes(
    double shape, const double *normal, int n_nodes, double *node, double *derivative
) noexcept nogil:
    """The nodes at this shape, and their derivatives in it."""
    cdef double variance = exprel(shape * shape), unit = 1.0 / sqrt(variance), centred, bent
    cdef double widening = shape * exprel_derivative(shape * shape) / variance
    cdef int q
    for q in range(n_nodes):
        centred = normal[q] - 0.5 * shape
        bent = exprel(shape * centred)
        node[q] = centred * bent * unit
        derivative[q] = unit * (
            centred * (centred - 0.5 * shape) * exprel_derivative(shape * centred) - 0.5 * bent
        ) - node[q] * widening
