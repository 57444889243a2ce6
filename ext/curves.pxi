# The item model for right and wrong answers: their chances and scores at the nodes.
# _model/items.py is its twin, and owns the meaning and the bounds.

cimport cython
from libc.math cimport log

import numpy as np


cdef enum Source:
    # What an answer's log chance is differentiated in. Each has a table.
    BY_PREDICTOR
    BY_FLOOR


cdef inline Curve above_floor(Curve c, double floor, double inverse, bint logs) noexcept nogil:
    """The curve floor + (1 - floor) * F, given the inverse of that chance."""
    cdef double room = 1.0 - floor
    return Curve(
        floor + room * c.right, room * c.wrong, c.reverse_hazard * room * c.right * inverse,
        c.hazard, -log(inverse) if logs else 0.0, c.log_wrong + log(room) if logs else 0.0
    )


@cython.final
cdef class Curves:
    """Tables with row 2j + y for answer y to item j, and a column per class and node.

    A coordinate's score is a source's table times a factor per node.
    """

    cdef int link, n_nodes, n_coordinates
    cdef bint has_floor
    cdef Py_ssize_t width, size
    cdef const double[::1] node
    cdef double[::1] chance, scores, ones
    cdef Coordinate[N_COORDINATES] coordinates  # those that the model has
    cdef Source[N_COORDINATES] source
    cdef const double *factor[N_COORDINATES]

    cdef void prepare(
        self, const Cell *cell, int link, const double[::1] node, int n_items, int n_classes
    ) except *:
        """Make room for this many items and classes, whose cells have terms like this one's."""
        self.link, self.node, self.n_nodes = link, node, <int> node.shape[0]
        self.width = n_classes * self.n_nodes
        self.size = 2 * n_items * self.width
        self.ones = np.ones(self.n_nodes)
        self.define(LEVEL, BY_PREDICTOR, &self.ones[0])
        self.define(TILT, BY_PREDICTOR, &self.node[0])
        self.define(FLOOR, BY_FLOOR, &self.ones[0])
        used = sorted({cell.term[t].coordinate for t in range(cell.n_terms)})
        self.n_coordinates, self.has_floor = len(used), FLOOR in used
        for place, coordinate in enumerate(used):
            self.coordinates[place] = coordinate
        self.chance = aligned_zeros(self.size)
        self.scores = aligned_zeros(self.size * (1 + max([self.source[c] for c in used])))

    cdef void define(self, int coordinate, Source source, const double *factor) noexcept:
        self.source[coordinate], self.factor[coordinate] = source, factor

    cdef inline double *score(self, Source source) noexcept nogil:
        return &self.scores[0] + source * self.size

    cdef inline Py_ssize_t offset(self, int k, int j) noexcept nogil:
        """Where a cell's wrong answer begins. Its right answer is one row on."""
        return 2 * j * self.width + k * self.n_nodes

    cdef void fill(self, const Cell *cell, Py_ssize_t offset, bint logs) noexcept nogil:
        cdef double *chance = &self.chance[offset]
        cdef double *by_predictor = self.score(BY_PREDICTOR) + offset
        cdef double level = cell.value[<int> LEVEL], tilt = cell.value[<int> TILT]
        cdef Py_ssize_t right = self.width
        cdef double floor = 0.0, inverse
        cdef Curve curve
        cdef int q
        if self.has_floor:
            floor = logit(cell.value[<int> FLOOR], False).right
        for q in range(self.n_nodes):
            curve = curve_at(self.link, level + tilt * self.node[q], logs)
            if self.has_floor:
                inverse = 1.0 / (floor + (1.0 - floor) * curve.right)
                self.score(BY_FLOOR)[offset + q] = -floor
                self.score(BY_FLOOR)[offset + right + q] = (
                    floor * (1.0 - floor) * curve.wrong * inverse
                )
                curve = above_floor(curve, floor, inverse, logs)
            chance[q] = curve.log_wrong if logs else curve.wrong
            chance[right + q] = curve.log_right if logs else curve.right
            by_predictor[q] = -curve.hazard
            by_predictor[right + q] = curve.reverse_hazard

    cdef void differentiate(
        self, Cell *cell, Py_ssize_t offset, const double *wrong, const double *right
    ) noexcept nogil:
        """Find the cell's gradient and expected information, from its answers' expected counts."""
        cdef const double *score[N_COORDINATES]
        cdef const double *factor[N_COORDINATES]
        cdef double[N_COORDINATES * (N_COORDINATES + 1)] sums
        cdef int a, b, first, second, place = 0
        for a in range(self.n_coordinates):
            score[a] = self.score(self.source[<int> self.coordinates[a]]) + offset
            factor[a] = self.factor[<int> self.coordinates[a]]
        loops.cell_sums(
            score, self.width, factor, self.n_coordinates, wrong, right, self.n_nodes, sums
        )
        for a in range(self.n_coordinates):
            first = self.coordinates[a]
            cell.gradient[first] = sums[place]
            for b in range(a + 1):
                second = self.coordinates[b]
                cell.information[first][second] = sums[place + 1 + b]
                cell.information[second][first] = sums[place + 1 + b]
            place += a + 2

    cdef double expected_loglik(
        self, Py_ssize_t offset, const double *wrong, const double *right
    ) noexcept nogil:
        """A cell's part of Q, once it is filled with logarithms."""
        cdef const double *log_chance = &self.chance[offset]
        cdef double total = 0.0
        cdef int q
        for q in range(self.n_nodes):
            total += wrong[q] * log_chance[q] + right[q] * log_chance[self.width + q]
        return total
