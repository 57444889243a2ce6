# Sums of the outer products of the patterns' scores at the last E-step.
# They are the cheap, never indefinite estimate of the information that steers the search.

cimport cython
from libc.math cimport floor, sqrt
from libc.stdint cimport int32_t

import numpy as np


@cython.final
cdef class ScoreSum:
    """A running sum of outer products of score vectors, for some of the parameters."""

    cdef Likelihood model
    cdef Scores scores
    cdef Walker walker
    cdef int32_t[::1] used
    cdef double[::1] room, products
    cdef double[:, ::1] node_weight  # by coordinate
    cdef Py_ssize_t size
    cdef int n_rows

    def __init__(self, Likelihood model, parameters):
        self.model, self.scores = model, Scores(model, parameters)
        self.walker, self.size = self.scores.walker, self.scores.size
        self.room = aligned_zeros((self.size + 3) * TILE_STRIDE)
        self.used = np.zeros(self.size + 3, np.int32)
        self.products = aligned_zeros((self.size + 1) * (self.size + 1))
        self.node_weight = np.zeros((model.layout.n_coordinates, TILE_ROWS))

    cdef void flush(self) noexcept nogil:
        self.walker.passes.gram(
            &self.scores.tile[0], <int> self.size, whole_lines(self.n_rows), &self.room[0],
            &self.used[0], &self.products[0]
        )
        self.n_rows = 0

    cdef void add_marginals(self, const double *weight) noexcept nogil:
        """A row per pattern of the batch."""
        cdef double[BATCH] root
        cdef int place, n = self.walker.walk.n
        if self.n_rows + n > TILE_ROWS:
            self.flush()
        for place in range(n):
            root[place] = sqrt(weight[place])
        self.scores.add_marginals(self.n_rows, root)
        self.n_rows += n

    cdef void add_complete(self, int place, int k, double weight) noexcept nogil:
        """For one pattern of the batch, a row per node of class k that holds posterior mass."""
        cdef Walk *walk = &self.walker.walk
        cdef const double *joint = self.walker.posterior_of(place, k)
        cdef double least = NEGLIGIBLE * walk.total[place]
        cdef int low = walk.low[k], high = walk.high[k], n
        while low < high and joint[low] < least:
            low += 1
        while low < high and joint[high - 1] < least:
            high -= 1
        while low < high:
            if self.n_rows == TILE_ROWS:
                self.flush()
            n = min(high - low, TILE_ROWS - self.n_rows)
            self.add_nodes(place, k, low, n, joint + low, weight / walk.total[place])
            low += n

    cdef void add_nodes(
        self, int place, int k, int low, int n, const double *joint, double weight
    ) noexcept nogil:
        """The loops run on to a whole line, with weights of zero."""
        cdef const Entry *entry
        cdef const int32_t *first
        cdef double *root = &self.node_weight[LEVEL, 0]
        cdef int q, a, c, j, t, padded = whole_lines(n)
        cdef size_t at
        for q in range(padded):
            root[q] = sqrt(weight * joint[q]) if q < n else 0.0
        for a in range(1, self.model.curves.n_coordinates):
            c = self.model.curves.coordinates[a]
            for q in range(padded):
                self.node_weight[c, q] = root[q] * self.model.curves.factor[c][low + min(q, n - 1)]
        self.scores.add_membership(self.n_rows, k, root, &self.model.curves.ones[0], padded)
        for j in range(self.model.layout.n_items):
            at = self.scores.offset[j, place]
            if at == NO_ANSWER:
                continue
            first = &self.scores.first_entry[k * self.model.layout.n_items + j]
            for t in range(first[0], first[1]):
                entry = self.scores.entries + t
                loops.add_products(
                    &self.scores.tile[entry.column + self.n_rows], entry.weight,
                    &self.node_weight[entry.coordinate, 0],
                    <const double *> self.scores.score[entry.coordinate] + at
                    + k * self.model.n_nodes + low,
                    padded
                )
        self.n_rows += n

    cdef int add_batch(self, const double *weight, bint complete) except -1 nogil:
        cdef int k, place, n = self.walker.walk.n
        cdef double work = <double> self.size * self.size
        cdef unsigned int mode = flush_denormals()
        self.scores.visit()
        if not complete:
            self.add_marginals(weight)
        restore_denormals(mode)
        # Class by class, so that most tiles have no use for the other classes' columns.
        for k in range(self.walker.walk.n_classes if complete else 0):
            for place in range(n if self.walker.may_belong(k) else 0):
                mode = flush_denormals()
                self.add_complete(place, k, weight[place])
                restore_denormals(mode)
                self.model.note_work(self.walker, 8.0 * work)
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
                out[a, b] = out[b, a] = self.products[a * (self.size + 1) + b]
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
