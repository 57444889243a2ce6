# From parameters to item curves: the linear predictor and its chain rule.
#
# A cell is one item in one class. A few coordinates settle its curve: at node rho,
#     z = slope * (location + scale * rho - shift) - threshold = level + tilt * rho.
# Derivatives are gathered per cell and coordinate, and the cell's terms pass them on to the
# parameters. The gradient, the scores, the information and the M-step know only the terms.

from libc.math cimport exp
from libc.stdint cimport int32_t


cdef enum Coordinate:
    LEVEL
    TILT
    FLOOR  # the log odds of a right answer without any ability
    LINK_SHAPE
    TRAIT_SHAPE  # moves the nodes themselves
    SPREAD  # z gains this times the testlet's standard normal effect
    N_COORDINATES

cdef enum:
    MOST_TERMS = 12


cdef struct Layout:
    # Where each block of _model/blocks.py begins in the parameter vector; -1 if it is absent.
    int threshold
    int slope
    int shift
    int location
    int log_scale
    int log_odds
    int floor
    int item_floor
    int link_shape
    int trait_shape
    int testlet_sd
    const int32_t *testlet_of  # per item; -1 outside the testlets
    int n_items
    int n_classes
    int n_testlets
    int size


cdef struct Term:
    # The derivative of one coordinate in one parameter.
    int parameter
    Coordinate coordinate
    double weight


cdef struct Cell:
    double[N_COORDINATES] value
    bint in_testlet
    int n_terms
    Term[MOST_TERMS] term
    # Of the expected complete-data log-likelihood Q, at the last E-step.
    double[N_COORDINATES] gradient
    double[N_COORDINATES][N_COORDINATES] information


cdef Layout read_layout(layout, const int32_t[::1] testlet_of) except *:
    starts = layout.starts
    return Layout(
        threshold=starts["threshold"], slope=starts["slope"], shift=starts["shift"],
        location=starts["location"], log_scale=starts["log_scale"], log_odds=starts["log_odds"],
        floor=starts.get("floor", -1), item_floor=starts.get("item_floor", -1),
        link_shape=starts.get("link_shape", -1), trait_shape=starts.get("trait_shape", -1),
        testlet_sd=starts.get("testlet_sd", -1), testlet_of=&testlet_of[0],
        n_items=layout.n_items, n_classes=layout.n_classes, size=layout.size,
        n_testlets=1 + max(testlet_of)
    )


cdef inline void add_term(
    Cell *cell, int parameter, Coordinate coordinate, double weight
) noexcept nogil:
    cell.term[cell.n_terms] = Term(parameter, coordinate, weight)
    cell.n_terms += 1


cdef inline void add_directly(
    Cell *cell, Coordinate coordinate, const double *x, int block, int place
) noexcept nogil:
    """Add a parameter to a coordinate as it is, if the model has its block."""
    if block >= 0:
        cell.value[<int> coordinate] += x[block + place]
        add_term(cell, block + place, coordinate, 1.0)


cdef void place_cell(
    const Layout *layout, const double *x, int k, int j, Cell *cell
) noexcept nogil:
    """Find the coordinates and terms of item j in class k. Only their weights may depend on x."""
    cdef int shift = layout.shift + k * layout.n_items + j, coordinate, testlet
    cdef double slope = x[layout.slope + j], scale = exp(x[layout.log_scale + k])
    cdef double distance = x[layout.location + k] - x[shift]
    cell.n_terms = 0
    cell.value[<int> LEVEL] = slope * distance - x[layout.threshold + j]
    add_term(cell, layout.threshold + j, LEVEL, -1.0)
    add_term(cell, layout.slope + j, LEVEL, distance)
    add_term(cell, shift, LEVEL, -slope)
    add_term(cell, layout.location + k, LEVEL, slope)
    cell.value[<int> TILT] = slope * scale
    add_term(cell, layout.slope + j, TILT, scale)
    add_term(cell, layout.log_scale + k, TILT, slope * scale)
    for coordinate in range(<int> FLOOR, <int> N_COORDINATES):
        cell.value[coordinate] = 0.0
    add_directly(cell, FLOOR, x, layout.floor, 0)
    add_directly(cell, FLOOR, x, layout.item_floor, j)
    add_directly(cell, LINK_SHAPE, x, layout.link_shape, 0)
    if layout.trait_shape >= 0:
        cell.value[<int> TRAIT_SHAPE] = x[layout.trait_shape]
        add_term(cell, layout.trait_shape, TRAIT_SHAPE, slope * scale)
    cell.in_testlet = layout.testlet_of[j] >= 0
    if cell.in_testlet:
        testlet = layout.testlet_sd + layout.testlet_of[j]
        cell.value[<int> SPREAD] = slope * x[testlet]
        add_term(cell, layout.slope + j, SPREAD, x[testlet])
        add_term(cell, testlet, SPREAD, slope)


cdef inline void add_gradient(const Cell *cell, double factor, double *gradient) noexcept nogil:
    cdef const Term *term
    cdef int t
    for t in range(cell.n_terms):
        term = &cell.term[t]
        gradient[term.parameter] += factor * term.weight * cell.gradient[<int> term.coordinate]


cdef void class_shares(const Layout *layout, const double *x, double *share) noexcept nogil:
    """The membership model: a softmax of the log odds."""
    cdef double total = 0.0
    cdef int k
    for k in range(layout.n_classes):
        share[k] = exp(x[layout.log_odds + k])
        total += share[k]
    for k in range(layout.n_classes):
        share[k] /= total


cdef inline int class_of_log_odds(const Layout *layout, int p) noexcept nogil:
    """The class whose log odds is parameter p; -1 for a parameter that moves cells instead."""
    return p - layout.log_odds if 0 <= p - layout.log_odds < layout.n_classes else -1
