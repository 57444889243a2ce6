# From parameters to item curves, by the table of terms that _model/terms.py builds.
#
# A cell is one item in one class. A few coordinates settle its curves: the predictor is
#     z = level + the sum over the latent axes of loading * node,
# and the steps of an ordered item lie around z, a gap apart. Each coordinate is a sum of terms, and
# each term a product of factors. Derivatives are gathered per cell and coordinate, and the cell's
# partials pass them on to the parameters. That is the whole chain rule.

cimport cython
from libc.math cimport cos, exp, sin
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

import numpy as np


cdef enum:
    MOST_OUTER_AXES = 4
    MOST_FACTORS_IN_TERM = 12
    # The coordinates:
    LEVEL = 0
    MAIN = 1  # the loading on the main axis
    FLOOR = 2  # the log odds of a right answer without any ability
    LINK_SHAPE = 3
    TRAIT_SHAPE = 4  # bends the main axis
    SLIP = 5  # the log odds of a wrong answer at any ability
    INNER = 6  # the loading on the item's inner axis
    FIRST_OUTER = 7
    FIRST_GAP = FIRST_OUTER + MOST_OUTER_AXES
    MOST_COORDINATES = FIRST_GAP + 30  # the gaps of MOST_CATEGORIES


COORDINATES = {
    "level": LEVEL, "main": MAIN, "floor": FLOOR, "slip": SLIP, "link_shape": LINK_SHAPE,
    "trait_shape": TRAIT_SHAPE, "inner": INNER, "outer": FIRST_OUTER, "gap": FIRST_GAP,
}
FUNCTIONS = ("identity", "exp", "exp of minus", "sin", "cos")


cdef struct Layout:
    # Where the blocks that the population, the metric and the shear need begin in the parameters.
    int threshold
    int slope
    int shift
    int location  # traits by classes, as is the next
    int log_scale
    int log_odds
    int membership
    int ability
    int n_membership  # covariates
    int n_ability
    int n_items
    int n_classes
    int n_traits
    int n_inner  # axes
    int n_coordinates
    int size
    const int32_t *trait_of  # per item
    const int32_t *inner_of  # per item; -1 for none
    const int32_t *first_row  # per item and one past the last, with a row per category
    const double *unit_power  # traits by parameters: how each goes with the trait's unit


cdef struct Partial:
    # The derivative of one coordinate in one parameter.
    int parameter
    int coordinate
    double weight


cdef struct Cell:
    double *value  # by coordinate
    # Of the expected complete-data log-likelihood Q, at the last E-step.
    double *gradient
    double *information  # coordinates by coordinates
    Partial *partial
    int n_partials
    int n_gaps
    bint has_inner_axis


@cython.final
cdef class Terms:
    """A `Layout` of _model/blocks.py with its `TermTable`, which explains these arrays."""

    cdef Layout layout
    cdef const double[:, ::1] coefficient, unit_power
    cdef const int32_t[:, ::1] parameter
    cdef const int32_t[::1] coordinate, first_factor, function, trait_of, inner_of, first_row
    cdef int32_t[:, ::1] slot  # of each factor, among its cell's partials
    cdef int32_t[::1] n_partials
    cdef double[::1] blank_store
    cdef Partial *blank  # each cell's partials, with weights of zero
    cdef int n_cells, n_terms, most_partials
    # The uses of parameter p are those from first_use[p], each given by its cell and its slot.
    cdef int32_t[::1] first_use, use_cell, use_slot
    cdef readonly list coordinates  # those in use

    def __init__(self, layout):
        table, starts = layout.table, layout.starts
        self.coefficient, self.parameter = table.coefficient, table.parameter
        self.coordinate, self.function = table.coordinate, table.function
        self.first_factor, self.unit_power = table.first_factor, layout.unit_powers
        if np.diff(table.first_factor).max() > MOST_FACTORS_IN_TERM:
            raise ValueError("a term has too many factors")
        self.trait_of, self.inner_of = layout.trait_of, layout.inner_of
        steps = np.broadcast_to(layout.n_steps or 1, layout.n_items)
        self.first_row = np.append(0, np.cumsum(steps + 1)).astype(np.int32)
        self.coordinates = np.unique(table.coordinate).tolist()
        self.layout = Layout(
            threshold=starts["threshold"], slope=starts["slope"], shift=starts["shift"],
            location=starts["location"], log_scale=starts["log_scale"], log_odds=starts["log_odds"],
            membership=starts.get("membership", -1), ability=starts.get("ability", -1),
            n_membership=layout.n_covariates[0], n_ability=layout.n_covariates[1],
            n_items=layout.n_items, n_classes=layout.n_classes, n_traits=layout.n_traits,
            n_inner=1 + layout.inner_of.max(), n_coordinates=1 + table.coordinate.max(),
            size=layout.size, trait_of=&self.trait_of[0], inner_of=&self.inner_of[0],
            first_row=&self.first_row[0], unit_power=&self.unit_power[0, 0]
        )
        self.n_cells, self.n_terms = self.coefficient.shape[0], self.coefficient.shape[1]
        self.most_partials = self.parameter.shape[1]
        self.index_partials()

    cdef index_partials(self):
        """Give each cell a partial per parameter and coordinate, and list each parameter's."""
        cdef int32_t[:, ::1] user = np.full_like(self.parameter, self.layout.size)
        self.slot, self.n_partials = np.zeros_like(user), np.zeros(self.n_cells, np.int32)
        self.blank_store = np.zeros(user.size * sizeof(Partial) // sizeof(double))
        self.blank = <Partial *> &self.blank_store[0]
        cdef Partial *own
        cdef int c, t, f, s, first
        for c in range(self.n_cells):
            own = self.blank + c * self.most_partials
            for t in range(self.n_terms):
                if not t or self.coordinate[t] != self.coordinate[t - 1]:
                    first = self.n_partials[c]
                if self.coefficient[c, t] == 0.0:
                    continue
                for f in range(self.first_factor[t], self.first_factor[t + 1]):
                    s = first
                    while s < self.n_partials[c] and own[s].parameter != self.parameter[c, f]:
                        s += 1
                    own[s] = Partial(self.parameter[c, f], self.coordinate[t], 0.0)
                    self.slot[c, f], user[c, s] = s, self.parameter[c, f]
                    self.n_partials[c] = max(self.n_partials[c], s + 1)
        order = np.argsort(user, axis=None, kind="stable").astype(np.int32)
        self.use_cell, self.use_slot = np.divmod(order, np.int32(self.most_partials))
        self.first_use = np.searchsorted(
            np.ravel(user)[order], np.arange(self.layout.size + 1)
        ).astype(np.int32)

    cdef double[::1] allocate_cells(self, int n_cells):
        """Memory that begins with the cells, and goes on with their arrays."""
        cdef Py_ssize_t n = self.layout.n_coordinates, n_values = max(n, FIRST_GAP)
        cdef Py_ssize_t head = n_cells * sizeof(Cell) // sizeof(double) + 1
        cdef Py_ssize_t numbers = n_values + n * (n + 1)
        cdef Py_ssize_t each = numbers + self.most_partials * sizeof(Partial) // sizeof(double)
        cdef double[::1] store = aligned_zeros(head + n_cells * each)
        cdef double *own
        cdef int c
        for c in range(n_cells):
            own = &store[head + c * each]
            (<Cell *> &store[0])[c] = Cell(
                own, own + n_values, own + n_values + n, <Partial *> (own + numbers), 0, 0, False
            )
        return store

    cdef void place(self, const double *x, int k, int j, Cell *cell) noexcept nogil:
        """Find the coordinates and partials of item j in class k."""
        cdef int c = k * self.layout.n_items + j, t, f, first, n
        cdef const int32_t *parameter = &self.parameter[c, 0]
        cdef const int32_t *slot = &self.slot[c, 0]
        cdef double[MOST_FACTORS_IN_TERM] value
        cdef double[MOST_FACTORS_IN_TERM] lead  # its derivative, times the factors before it
        cdef double product
        cell.n_partials = self.n_partials[c]
        cell.n_gaps = self.first_row[j + 1] - self.first_row[j] - 2
        cell.has_inner_axis = self.inner_of[j] >= 0
        memset(cell.value, 0, self.layout.n_coordinates * sizeof(double))
        memcpy(cell.partial, self.blank + c * self.most_partials, cell.n_partials * sizeof(Partial))
        for t in range(self.n_terms):
            product, first = self.coefficient[c, t], self.first_factor[t]
            n = self.first_factor[t + 1] - first if product else 0
            for f in range(n):
                evaluate(self.function[first + f], x[parameter[first + f]], &value[f], &lead[f])
                lead[f] *= product
                product *= value[f]
            cell.value[self.coordinate[t]] += product
            product = 1.0
            for f in range(n - 1, -1, -1):
                cell.partial[slot[first + f]].weight += lead[f] * product
                product *= value[f]
        # A bend in the axis moves z as far as the item loads on it.
        for f in range(cell.n_partials if self.layout.n_coordinates > TRAIT_SHAPE else 0):
            if cell.partial[f].coordinate == TRAIT_SHAPE:
                cell.partial[f].weight *= cell.value[MAIN]


cdef inline void evaluate(int function, double x, double *value, double *derivative) noexcept nogil:
    """In the order of FUNCTIONS."""
    if function == 0:
        value[0], derivative[0] = x, 1.0
    elif function == 1:
        value[0] = derivative[0] = exp(x) if x else 1.0
    elif function == 2:
        value[0] = exp(-x) if x else 1.0
        derivative[0] = -value[0]
    elif function == 3:
        value[0], derivative[0] = sin(x), cos(x)
    else:
        value[0], derivative[0] = cos(x), -sin(x)


cdef inline void add_gradient(const Cell *cell, double factor, double *gradient) noexcept nogil:
    cdef const Partial *partial
    cdef int t
    for t in range(cell.n_partials):
        partial = &cell.partial[t]
        gradient[partial.parameter] += factor * partial.weight * cell.gradient[partial.coordinate]


cdef inline int location_of(const Layout *layout, int trait, int k) noexcept nogil:
    return layout.location + trait * layout.n_classes + k


cdef inline int log_scale_of(const Layout *layout, int trait, int k) noexcept nogil:
    return layout.log_scale + trait * layout.n_classes + k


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
