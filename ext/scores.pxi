# The patterns' scores at the last E-step: sums of their outer products, and totals by group.
# The products are the cheap, never indefinite estimate of the information that steers the search.

cimport cython
from libc.math cimport floor, sqrt
from libc.stdint cimport int8_t, int32_t
from libc.string cimport memset

import numpy as np


cdef enum:
    ROWS_PER_TILE = 48


cdef int32_t[::1] columns_of(Likelihood model, parameters):
    """For each parameter, its place among the chosen ones; the rest go to a spare place."""
    column = np.full(model.layout.size, len(parameters), np.int32)
    column[parameters] = np.arange(len(parameters))
    return column


cdef struct Entry:
    # A term whose parameter is among the chosen ones.
    int column
    int coordinate
    double weight


@cython.final
cdef class ScoreSum:
    """A running sum of outer products of score vectors, for some of the parameters."""

    cdef Likelihood model
    cdef Curves curves
    cdef Walker walker
    cdef int32_t[::1] column, item, first_entry
    cdef size_t[::1] offset
    cdef unsigned char[::1] used
    cdef double[::1] tile, products, entry_store
    cdef double[:, ::1] node_weight, mean  # by coordinate
    cdef Entry *entries
    cdef const double *score[MOST_COORDINATES]
    cdef int32_t[::1] next_slot  # per testlet
    cdef Py_ssize_t size, width
    cdef int n_rows, n_answers

    def __init__(self, Likelihood model, parameters):
        cdef int n_items = model.layout.n_items, n_cells = model.layout.n_classes * n_items
        cdef int n_coordinates = model.layout.n_coordinates, most_terms = model.layout.most_terms
        self.model, self.curves = model, model.curves
        self.walker = Walker(model, False)
        self.column = columns_of(model, parameters)
        self.size = len(parameters)
        self.width = (self.size + LINE) // LINE * LINE
        self.tile = aligned_zeros(ROWS_PER_TILE * self.width)
        self.products = aligned_zeros(self.width * self.width)
        self.used = np.zeros(self.width // LINE, np.uint8)
        self.item = np.zeros(n_items, np.int32)
        self.offset = np.zeros(n_items, np.uintp)
        self.node_weight = np.zeros((n_coordinates, max(model.n_nodes, ROWS_PER_TILE)))
        self.mean = np.zeros((n_coordinates, n_items))
        self.first_entry = np.zeros(n_cells + 1, np.int32)
        self.entry_store = np.zeros(n_cells * most_terms * sizeof(Entry) // sizeof(double))
        self.entries = <Entry *> &self.entry_store[0]
        self.next_slot = np.zeros(model.layout.n_testlets, np.int32)
        self.find_scores()
        cdef int c, t, n = 0
        cdef Term term
        for c in range(n_cells):
            for t in range(model.cells[c].n_terms):
                term = model.cells[c].term[t]
                if self.column[term.parameter] < self.size:
                    self.entries[n] = Entry(
                        self.column[term.parameter], term.coordinate, term.weight
                    )
                    n += 1
            self.first_entry[c + 1] = n

    cdef void find_scores(self) except *:
        cdef Testlets testlets = self.model.testlets
        cdef int c
        if testlets is not None and self.model.conditioned_at != self.model.n_e_steps:
            testlets.condition_scores()  # under the GIL, so only one thread does it
            self.model.conditioned_at = self.model.n_e_steps
        for c in range(self.model.layout.n_coordinates):
            if testlets is None:
                self.score[c] = self.curves.score(self.curves.source[c])
            else:
                self.score[c] = testlets.conditional_score(
                    self.curves.n_sources if c == SPREAD else self.curves.source[c]
                )

    cdef void visit(self, Py_ssize_t i) noexcept nogil:
        """Find pattern i's posterior and list its answers."""
        cdef const int8_t *pattern = &self.model.data.answers[i, 0]
        cdef int j, testlet, slot, n = 0
        loops.walk(&self.walker.walk, i, i + 1)
        for testlet in range(self.model.layout.n_testlets):
            self.next_slot[testlet] = (
                self.model.testlets.first_slot[max(self.model.data.leaf_of[i, testlet], 0)]
            )
        for j in range(self.model.layout.n_items):
            if pattern[j] >= 0:
                testlet = self.model.layout.testlet_of[j]
                slot = self.model.layout.first_row[j] + pattern[j]
                if testlet >= 0:
                    slot = self.next_slot[testlet]
                    self.next_slot[testlet] += 1
                self.item[n], self.offset[n] = j, slot * self.model.width
                n += 1
        self.n_answers = n

    cdef inline void add_membership(self, double *row, int k, double weight) noexcept nogil:
        cdef const int32_t *column = &self.column[self.model.layout.log_odds]
        cdef int other
        for other in range(self.model.layout.n_classes):
            row[column[other]] += weight * ((other == k) - self.model.proportion[other])
        row[self.size] = 0.0

    cdef void close_rows(self, int n_rows) noexcept nogil:
        self.n_rows += n_rows
        if self.n_rows == ROWS_PER_TILE:
            self.flush()

    cdef void flush(self) noexcept nogil:
        loops.gram(&self.tile[0], self.n_rows, self.width, &self.used[0], &self.products[0])
        memset(&self.tile[0], 0, self.n_rows * self.width * sizeof(double))
        self.n_rows = 0

    cdef void add_marginal(self, Py_ssize_t i, double weight, double *row) noexcept nogil:
        """Add a visited pattern's score to a row: the posterior mean of the complete-data one."""
        cdef Walk *walk = &self.walker.walk
        cdef const double *joint
        cdef const int32_t *first
        cdef const int32_t *item = &self.item[0]
        cdef const Entry *entries = self.entries
        cdef const Entry *entry
        cdef double *mean = &self.mean[0, 0]
        cdef double *node_weight
        cdef Py_ssize_t n_items = self.model.layout.n_items
        cdef int k, q, a, c, e, t, low, n, n_answers = self.n_answers
        cdef double share, factor = weight / walk.total
        for k in range(walk.n_classes):
            if not may_belong(walk, i, k):
                continue
            low, n = walk.low[k], walk.high[k] - walk.low[k]
            joint = walk.joint + k * walk.n_nodes + low
            for a in range(self.curves.n_coordinates):
                c = self.curves.coordinates[a]
                node_weight = &self.node_weight[c, 0]
                for q in range(n):
                    node_weight[q] = factor * joint[q] * self.curves.factor[c][low + q]
                # The level and the tilt share their table, and one pass over it.
                if c != LEVEL:
                    loops.mean_scores(
                        self.score[c] + k * walk.n_nodes + low, &self.offset[0], n_answers,
                        node_weight, &self.node_weight[LEVEL, 0] if c == TILT else <double *> NULL,
                        n, mean + c * n_items, mean + LEVEL * n_items
                    )
            first = &self.first_entry[k * n_items]
            for e in range(n_answers):
                for t in range(first[item[e]], first[item[e] + 1]):
                    entry = entries + t
                    row[entry.column] += entry.weight * mean[entry.coordinate * n_items + e]
            share = 0.0
            for q in range(n):
                share += joint[q]
            if self.model.regression is None:
                self.add_membership(row, k, factor * share)
        if self.model.regression is not None:
            self.model.regression.add_score(
                i, &self.model.inverse_scale[0], weight, &self.column[0], row
            )
            row[self.size] = 0.0

    cdef void add_complete(self, Py_ssize_t i, double weight) noexcept nogil:
        """A row per class and node that holds posterior mass."""
        cdef Walk *walk = &self.walker.walk
        cdef const double *joint
        cdef double least = NEGLIGIBLE * walk.total
        cdef int k, low, high, n
        for k in range(walk.n_classes):
            if not may_belong(walk, i, k):
                continue
            joint, low, high = walk.joint + k * walk.n_nodes, walk.low[k], walk.high[k]
            while low < high and joint[low] < least:
                low += 1
            while low < high and joint[high - 1] < least:
                high -= 1
            while low < high:
                n = min(high - low, ROWS_PER_TILE - self.n_rows)
                self.add_nodes(k, low, n, joint + low, weight / walk.total)
                low += n

    cdef void add_nodes(
        self, int k, int low, int n, const double *joint, double weight
    ) noexcept nogil:
        cdef double *rows = &self.tile[self.n_rows * self.width]
        cdef Py_ssize_t width = self.width
        cdef const double *score
        cdef const double *node_weight
        cdef const int32_t *first
        cdef Entry entry
        cdef double root
        cdef int q, a, c, e, t
        for q in range(n):
            root = sqrt(weight * joint[q])
            self.add_membership(rows + q * width, k, root)
            for a in range(self.curves.n_coordinates):
                c = self.curves.coordinates[a]
                self.node_weight[c, q] = root * self.curves.factor[c][low + q]
        for e in range(self.n_answers):
            first = &self.first_entry[k * self.model.layout.n_items + self.item[e]]
            for t in range(first[0], first[1]):
                entry = self.entries[t]
                node_weight = &self.node_weight[entry.coordinate, 0]
                score = self.score[entry.coordinate] + self.offset[e] + k * self.model.n_nodes + low
                for q in range(n):
                    rows[q * width + entry.column] += entry.weight * node_weight[q] * score[q]
        self.close_rows(n)

    cdef int add(
        self, Py_ssize_t first, Py_ssize_t end, const double *weight, double spacing, bint complete
    ) except -1 nogil:
        """Add patterns first..end; with a `spacing`, only a systematic sample of their weight."""
        cdef Py_ssize_t i
        cdef double taken, passed = 0.5 * spacing
        cdef unsigned int mode
        self.walker.restart(self.model)
        for i in range(first, end):
            taken = weight[i]
            if spacing > 0.0:
                passed += taken
                taken = spacing * floor(passed / spacing)
                passed -= taken
            if taken <= 0.0:
                continue
            mode = flush_denormals()
            self.visit(i)
            if complete:
                self.add_complete(i, taken)
            else:
                self.add_marginal(i, sqrt(taken), &self.tile[self.n_rows * self.width])
                self.close_rows(1)
            restore_denormals(mode)
            self.model.note_work(self.walker, (16.0 if complete else 1.0) * self.size * self.size)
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
    """
    check_range(model, first, end)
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


def score_totals(
    Likelihood model not None, parameters, const int32_t[::1] pattern, const double[::1] weight,
    const int32_t[::1] group, Py_ssize_t n_groups
):
    """Per group, the weighted sum of the scores of its members, each of which is some pattern."""
    check_range(model, np.min(pattern), np.max(pattern) + 1)
    if not len(pattern) == len(weight) == len(group) or np.max(group) >= n_groups:
        raise ValueError("give each member a pattern, a weight and one of the groups")
    cdef ScoreSum scores = ScoreSum(model, parameters)
    cdef double[:, ::1] out = np.zeros((n_groups, scores.size + 1))
    cdef Py_ssize_t m
    cdef unsigned int mode
    with nogil:
        for m in range(pattern.shape[0]):
            mode = flush_denormals()
            scores.visit(pattern[m])
            scores.add_marginal(pattern[m], weight[m], &out[group[m], 0])
            restore_denormals(mode)
            model.note_work(scores.walker, <double> model.width * model.layout.n_items)
    return np.asarray(out)[:, :scores.size]
