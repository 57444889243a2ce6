# Sums of the outer products of the patterns' scores at the last E-step.
# They are the cheap, never indefinite estimate of the information that steers the search.

cimport cython
from libc.math cimport floor, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

import numpy as np


cdef enum:
    ROWS_PER_TILE = 128


@cython.final
cdef class ScoreSum:
    """A running sum of outer products of score vectors, for some of the parameters."""

    cdef Likelihood model
    cdef Scores scores
    cdef Walker walker
    cdef unsigned char[::1] used
    cdef double[::1] tile, room, products
    cdef double[:, ::1] node_weight  # by coordinate
    cdef Py_ssize_t size, width
    cdef int n_rows

    def __init__(self, Likelihood model, parameters):
        self.model, self.scores = model, Scores(model, parameters)
        self.walker, self.size = self.scores.walker, self.scores.size
        self.width = (self.size // (2 * LINE) + 1) * 2 * LINE
        self.tile = aligned_zeros(ROWS_PER_TILE * self.width)
        self.room = aligned_zeros(ROWS_PER_TILE * self.width)
        self.products = aligned_zeros(self.width * self.width)
        self.used = np.zeros(self.width // LINE, np.uint8)
        self.node_weight = np.zeros((model.layout.n_coordinates, ROWS_PER_TILE))

    cdef void flush(self) noexcept nogil:
        self.walker.passes.gram(
            &self.tile[0], self.n_rows, self.width, &self.room[0], &self.used[0], &self.products[0]
        )
        memset(&self.tile[0], 0, self.n_rows * self.width * sizeof(double))
        self.n_rows = 0

    cdef void add_marginals(self, const double *weight) noexcept nogil:
        """A row per pattern of the batch."""
        cdef double[BATCH] root
        cdef double *rows[BATCH]
        cdef int place, n = self.walker.walk.n
        if self.n_rows + n > ROWS_PER_TILE:
            self.flush()
        for place in range(n):
            root[place] = sqrt(weight[place])
            rows[place] = &self.tile[(self.n_rows + place) * self.width]
        self.scores.add_marginals(root, rows)
        self.n_rows += n

    cdef void add_complete(self, int place, double weight) noexcept nogil:
        """For one pattern of the batch, a row per class and node that holds posterior mass."""
        cdef Walk *walk = &self.walker.walk
        cdef const double *joint
        cdef double least = NEGLIGIBLE * walk.total[place]
        cdef int k, low, high, n
        for k in range(walk.n_classes):
            if not self.walker.may_belong(k):
                continue
            joint, low, high = self.walker.posterior_of(place, k), walk.low[k], walk.high[k]
            while low < high and joint[low] < least:
                low += 1
            while low < high and joint[high - 1] < least:
                high -= 1
            while low < high:
                if self.n_rows == ROWS_PER_TILE:
                    self.flush()
                n = min(high - low, ROWS_PER_TILE - self.n_rows)
                self.add_nodes(place, k, low, n, joint + low, weight / walk.total[place])
                low += n

    cdef void add_nodes(
        self, int place, int k, int low, int n, const double *joint, double weight
    ) noexcept nogil:
        cdef double *rows = &self.tile[self.n_rows * self.width]
        cdef Py_ssize_t width = self.width, at
        cdef const double *score
        cdef const double *node_weight
        cdef const int32_t *first
        cdef Entry entry
        cdef double root
        cdef int q, a, c, j, t
        for q in range(n):
            root = sqrt(weight * joint[q])
            self.scores.add_membership(rows + q * width, k, root)
            for a in range(self.model.curves.n_coordinates):
                c = self.model.curves.coordinates[a]
                self.node_weight[c, q] = root * self.model.curves.factor[c][low + q]
        for j in range(self.model.layout.n_items):
            if not self.scores.answered[j, place]:
                continue
            first = &self.scores.first_entry[k * self.model.layout.n_items + j]
            at = self.scores.offset[j, place] + k * self.model.n_nodes + low
            for t in range(first[0], first[1]):
                entry = self.scores.entries[t]
                node_weight = &self.node_weight[entry.coordinate, 0]
                score = <const double *> self.scores.score[entry.coordinate] + at
                for q in range(n):
                    rows[q * width + entry.column] += entry.weight * node_weight[q] * score[q]
        self.n_rows += n

    cdef int add_batch(self, const double *weight, bint complete) except -1 nogil:
        cdef int place, n = self.walker.walk.n
        cdef double work = <double> self.size * self.size
        cdef unsigned int mode = flush_denormals()
        self.scores.visit()
        if not complete:
            self.add_marginals(weight)
        restore_denormals(mode)
        for place in range(n if complete else 0):
            mode = flush_denormals()
            self.add_complete(place, weight[place])
            restore_denormals(mode)
            self.model.note_work(self.walker, 16.0 * work)
        self.walker.walk.n = 0
        return self.model.note_work(self.walker, n * work)

    cdef int add(
        self, Py_ssize_t first, Py_ssize_t end, const double *weight, double spacing, bint complete
    ) except -1 nogil:
        """Add patterns first..end; with a `spacing`, only a systematic sample of their weight."""
        cdef Py_ssize_t i
        cdef double[BATCH] weights
        cdef double taken, passed = 0.5 * spacing
        cdef unsigned int mode
        for i in range(first, end):
            taken = weight[i]
            if spacing > 0.0:
                passed += taken
                taken = spacing * floor(passed / spacing)
                passed -= taken
            if taken <= 0.0:
                continue
            while not self.walker.takes(i):
                self.add_batch(weights, complete)
            weights[self.walker.walk.n - 1] = taken
        if self.walker.walk.n:
            self.add_batch(weights, complete)
        mode = flush_denormals()
        self.flush()
        restore_denormals(mode)
        return 0

    cdef object matrix(self):
        cdef double[:, ::1] out = np.empty((self.size, self.size))
        cdef Py_ssize_t a, b
        for a in range(self.size):
            for b in range(a, self.size):
                out[a, b] = out[b, a] = self.products[a * self.width + b]
        return np.asarray(out)


def score_products(
    Likelihood model not None, parameters, const double[::1] weight, Py_ssize_t first,
    Py_ssize_t end, double spacing=0.0, bint complete=False
):
    """The weighted sum over patterns of score * score'.

    With `complete`, the score is that of the complete data and the product is averaged over the
    posterior. With a `spacing`, one pattern is taken for each such amount of weight.
    The marginal products have the precision of the E-step.
    """
    check_range(model, first, end, not complete)
    if weight.shape[0] != model.data.n_patterns:
        raise ValueError("give one weight per pattern")
    if complete and model.testlets is not None:
        raise ValueError("with testlets, only the marginal scores are at hand")
    if complete and model.regression is not None and max(parameters) >= model.layout.location:
        raise ValueError("with covariates, the population has only marginal scores")
    cdef ScoreSum total = ScoreSum(model, parameters)
    with nogil:
        total.add(first, end, &weight[0], spacing, complete)
    return total.matrix()
