# From parameters to item curves: the linear predictor and its chain rule.
#
# A cell is one item in one class. A few coordinates settle its curves: at node rho,
#     z = (slope * (location + scale * rho - shift) - threshold) / exp(stretch)
#       = level + tilt * rho,
# and the steps of an ordered item lie around z, a gap apart.
# Derivatives are gathered per cell and coordinate, and the cell's terms pass them on to the
# parameters. The gradient, the scores, the information and the M-step know only the terms.

from libc.math cimport exp
from libc.stdint cimport int32_t


cdef enum:
    MOST_CATEGORIES = 32
    # The coordinates:
    LEVEL = 0
    TILT = 1
    FLOOR = 2  # the log odds of a right answer without any ability
    LINK_SHAPE = 3
    TRAIT_SHAPE = 4  # moves the nodes themselves
    SPREAD = 5  # z gains this times the testlet's standard normal effect
    FIRST_GAP = 6
    MOST_COORDINATES = FIRST_GAP + MOST_CATEGORIES - 2
    # Bounds on a cell's terms:
    PLAIN_TERMS = 18
    TERMS_PER_GAP = 4


cdef struct Layout:
    # Where each block of _model/blocks.py begins in the parameter vector; -1 if it is absent.
    int threshold
    int slope
    int shift
    int stretch
    int location
    int log_scale
    int log_odds
    int floor
    int item_floor
    int link_shape
    int trait_shape
    int testlet_sd
    int gap
    int style_gap
    int style_stretch
    int membership
    int ability
    bint cumulative  # graded steps, whose gaps are kept positive as logarithms
    const int32_t *testlet_of  # per item; -1 outside the testlets
    const int32_t *first_row  # per item and one past the last, with a row per category
    int n_items
    int n_classes
    int n_testlets
    int n_membership  # covariates
    int n_ability
    int n_coordinates
    int most_terms
    int size


cdef struct Term:
    # The derivative of one coordinate in one parameter.
    int parameter
    int coordinate
    double weight


cdef struct Cell:
    double *value  # by coordinate
    # Of the expected complete-data log-likelihood Q, at the last E-step.
    double *gradient
    double *information  # coordinates by coordinates
    Term *term
    int n_terms
    int n_gaps
    bint in_testlet


cdef Layout read_layout(
    layout, const int32_t[::1] testlet_of, const int32_t[::1] first_row
) except *:
    starts, n_gaps = layout.starts, layout.n_gaps
    return Layout(
        threshold=starts["threshold"], slope=starts["slope"], shift=starts["shift"],
        stretch=starts.get("stretch", -1),
        location=starts["location"], log_scale=starts["log_scale"], log_odds=starts["log_odds"],
        floor=starts.get("floor", -1), item_floor=starts.get("item_floor", -1),
        link_shape=starts.get("link_shape", -1), trait_shape=starts.get("trait_shape", -1),
        testlet_sd=starts.get("testlet_sd", -1), gap=starts.get("log_gap", starts.get("gap", -1)),
        style_gap=starts.get("style_gap", -1), style_stretch=starts.get("style_stretch", -1),
        membership=starts.get("membership", -1), ability=starts.get("ability", -1),
        n_membership=layout.n_covariates[0], n_ability=layout.n_covariates[1],
        cumulative="log_gap" in starts, testlet_of=&testlet_of[0], first_row=&first_row[0],
        n_items=layout.n_items, n_classes=layout.n_classes, n_testlets=1 + max(testlet_of),
        n_coordinates=FIRST_GAP + n_gaps, most_terms=PLAIN_TERMS + TERMS_PER_GAP * n_gaps,
        size=layout.size
    )


cdef double[::1] allocate_cells(const Layout *layout, int n_cells):
    """Memory that begins with the cells, and goes on with their arrays."""
    cdef Py_ssize_t n = layout.n_coordinates, head = n_cells * sizeof(Cell) // sizeof(double) + 1
    cdef Py_ssize_t each = n * (n + 2) + layout.most_terms * sizeof(Term) // sizeof(double)
    cdef double[::1] store = aligned_zeros(head + n_cells * each)
    cdef double *own
    for c in range(n_cells):
        own = &store[head + c * each]
        (<Cell *> &store[0])[c] = Cell(
            own, own + n, own + 2 * n, <Term *> (own + n * (n + 2)), 0, 0, False
        )
    return store


cdef inline void add_term(Cell *cell, int parameter, int coordinate, double weight) noexcept nogil:
    cell.term[cell.n_terms] = Term(parameter, coordinate, weight)
    cell.n_terms += 1


cdef inline void add_directly(
    Cell *cell, int coordinate, const double *x, int block, int place
) noexcept nogil:
    """Add a parameter to a coordinate as it is, if the model has its block."""
    if block >= 0:
        cell.value[coordinate] += x[block + place]
        add_term(cell, block + place, coordinate, 1.0)


cdef void place_cell(
    const Layout *layout, const double *x, int k, int j, Cell *cell
) noexcept nogil:
    """Find the coordinates and terms of item j in class k. Only their weights may depend on x."""
    cdef int shift = layout.shift + k * layout.n_items + j, coordinate, testlet
    cdef double slope = x[layout.slope + j], scale = exp(x[layout.log_scale + k])
    cdef double distance = x[layout.location + k] - x[shift]
    cell.n_terms = 0
    cell.value[LEVEL] = slope * distance - x[layout.threshold + j]
    add_term(cell, layout.threshold + j, LEVEL, -1.0)
    add_term(cell, layout.slope + j, LEVEL, distance)
    add_term(cell, shift, LEVEL, -slope)
    add_term(cell, layout.location + k, LEVEL, slope)
    cell.value[TILT] = slope * scale
    add_term(cell, layout.slope + j, TILT, scale)
    add_term(cell, layout.log_scale + k, TILT, slope * scale)
    for coordinate in range(FLOOR, FIRST_GAP):
        cell.value[coordinate] = 0.0
    if layout.trait_shape >= 0:
        cell.value[TRAIT_SHAPE] = x[layout.trait_shape]
        add_term(cell, layout.trait_shape, TRAIT_SHAPE, slope * scale)
    cell.in_testlet = layout.testlet_of[j] >= 0
    if cell.in_testlet:
        testlet = layout.testlet_sd + layout.testlet_of[j]
        cell.value[SPREAD] = slope * x[testlet]
        add_term(cell, layout.slope + j, SPREAD, x[testlet])
        add_term(cell, testlet, SPREAD, slope)
    cell.n_gaps = layout.first_row[j + 1] - layout.first_row[j] - 2
    for coordinate in range(cell.n_gaps):
        place_gap(layout, x, k, j, coordinate, cell)
    if layout.stretch >= 0:
        stretch_cell(cell, x, layout.stretch + k * layout.n_items + j)
    if layout.style_stretch >= 0:
        stretch_cell(cell, x, layout.style_stretch + k)
    add_directly(cell, LINK_SHAPE, x, layout.link_shape, 0)
    if not cell.n_gaps:
        add_directly(cell, FLOOR, x, layout.floor, 0)
        add_directly(cell, FLOOR, x, layout.item_floor, j)


cdef inline void place_gap(
    const Layout *layout, const double *x, int k, int j, int gap, Cell *cell
) noexcept nogil:
    cdef int coordinate = FIRST_GAP + gap, first = cell.n_terms, t
    cell.value[coordinate] = 0.0
    add_directly(cell, coordinate, x, layout.gap, gap * layout.n_items + j)
    add_directly(cell, coordinate, x, layout.style_gap, gap * layout.n_classes + k)
    if layout.cumulative:
        cell.value[coordinate] = exp(cell.value[coordinate])
        for t in range(first, cell.n_terms):
            cell.term[t].weight = cell.value[coordinate]


cdef void stretch_cell(Cell *cell, const double *x, int parameter) noexcept nogil:
    """Flatten the cell's curves around its thresholds. All its terms so far must move z."""
    cdef double ratio = exp(-x[parameter])
    cdef int t, c
    for t in range(cell.n_terms):
        cell.term[t].weight *= ratio
    for c in range(FIRST_GAP + cell.n_gaps):
        if c <= TILT or c >= FIRST_GAP or (c == SPREAD and cell.in_testlet):
            cell.value[c] *= ratio
            add_term(cell, parameter, c, -cell.value[c])


cdef inline void add_gradient(const Cell *cell, double factor, double *gradient) noexcept nogil:
    cdef const Term *term
    cdef int t
    for t in range(cell.n_terms):
        term = &cell.term[t]
        gradient[term.parameter] += factor * term.weight * cell.gradient[term.coordinate]


cdef void class_shares(const Layout *layout, const double *x, double *share) noexcept nogil:
    """The membership model without covariates: a softmax of the log odds."""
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
