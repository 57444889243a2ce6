# The quadrature E-step: the log-likelihood, the expected counts and the gradient.

cimport cython
from libc.math cimport exp, log
from libc.stdint cimport int32_t
from libc.string cimport memset

import threading

import numpy as np


cdef enum:
    PATTERNS_PER_CHUNK = 2048
    PATTERNS_PER_SHARD = 8192
    MOST_SHARDS = 32
    DOUBLES_IN_ALL_SHARDS = 16000000
    WORK_BETWEEN_CHECKS = 100000000


@cython.final
cdef class Likelihood:
    """The marginal likelihood of some patterns on one grid, with the results of its last E-step.

    `workers.map` spreads shards of patterns over threads, and `workers.check` raises if the
    work should stop. The shards and the order of their sums do not depend on the threads.
    """

    cdef PatternIndex data
    cdef Terms terms
    cdef Layout layout
    cdef object workers, gradient_array, lock
    cdef list walkers
    cdef Walker first_walker
    cdef Curves curves
    cdef Curves trial  # of one cell, at other parameters than the E-step's
    cdef InnerAxes inner
    cdef Regression regression
    cdef int n_nodes, n_main_nodes, n_shards  # the first in a class, over all its components
    cdef Py_ssize_t width
    cdef bint logs, counting, log_concave
    cdef readonly bint single  # the precision of the last E-step's tables
    cdef const double[::1] log_weight
    cdef double[::1] table, prior, proportion, class_size, x, gradient, cell_store
    cdef int32_t[::1] own_column  # each parameter's own place
    cdef Cell *cells
    cdef Cell *trial_cell
    cdef double loglik
    cdef long long gaps_completed_at
    cdef readonly long long n_e_steps
    cdef readonly Py_ssize_t n_bytes  # of its large tables

    def __init__(self, PatternIndex data not None, Terms terms not None, items, grid, workers):
        self.terms, self.layout = terms, terms.layout
        cdef int n_items = self.layout.n_items, n_classes = self.layout.n_classes
        if n_classes <= max(data.highest_known, 0) or n_items != data.n_items:
            raise ValueError("the layout must have the patterns' items and known classes")
        if not np.array_equal(data.first_row, terms.first_row):
            raise ValueError("the layout must have the patterns' categories")
        if self.layout.n_inner != len(data.inner) or bool(data.inner) != bool(len(grid.inner)):
            raise ValueError("inner axes need their leaves, and nodes")
        if not len(grid.main) or len(grid.main) % LINE or len(grid.inner) > MOST_LAYERS:
            raise ValueError("the main nodes must be whole lines, and the inner ones few")
        self.data, self.workers, self.log_concave = data, workers, items.log_concave
        self.log_weight, self.n_main_nodes = grid.log_weight_by_node, len(grid.main)
        self.n_nodes = <int> self.log_weight.shape[0]
        self.width = n_classes * self.n_nodes
        self.table = aligned_zeros(data.n_table_rows * self.width)
        self.prior = aligned_zeros(self.width)
        self.proportion = aligned_zeros(n_classes)
        self.own_column = np.arange(self.layout.size, dtype=np.int32)
        self.class_size = aligned_zeros(n_classes)
        self.x = aligned_zeros(self.layout.size)
        self.gradient = aligned_zeros(self.layout.size)
        self.gradient_array, self.lock = np.asarray(self.gradient), threading.Lock()
        self.cell_store = terms.allocate_cells(n_items * n_classes + 1)
        self.cells = <Cell *> &self.cell_store[0]
        self.trial_cell = self.cells + n_items * n_classes
        self.curves = Curves(terms, items, grid, data.first_row[n_items], n_classes, data.n_leaves)
        self.trial = Curves(terms, items, grid, np.diff(data.first_row).max(), 1, 0)
        if data.inner:
            self.inner = InnerAxes(data, self.curves, grid.inner_weights)
        if self.layout.n_membership or self.layout.n_ability:
            self.regression = Regression(terms, data, grid)
        self.n_shards = <int> max(1, min(
            data.n_patterns // PATTERNS_PER_SHARD, MOST_SHARDS,
            max(2, DOUBLES_IN_ALL_SHARDS // self.table.shape[0])
        ))
        # An even number divides among the commonest thread counts.
        self.n_shards -= self.n_shards % 2 if self.n_shards > 1 else 0
        self.walkers = [Walker(self, True) for _ in range(self.n_shards)]
        self.first_walker = self.walkers[0]
        self.n_bytes = sizeof(double) * (
            (1 + self.n_shards) * (self.table.shape[0] + self.curves.chance.shape[0])
            + self.curves.scores.shape[0]
            + (0 if self.regression is None else self.regression.store.shape[0])
        )

    cdef inline const Partial *partial(self, int use) noexcept nogil:
        return &self.cells[self.terms.use_cell[use]].partial[self.terms.use_slot[use]]

    def evaluate(self, const double[::1] x, bint gradient=True, bint single=False):
        """Run an E-step at x. Return the log-likelihood and, if asked for, its gradient.

        With `single`, the passes over the patterns use floats where those have the range.
        """
        if x.shape[0] != self.layout.size:
            raise ValueError("the parameter vector has the wrong length")
        with nogil:
            self.e_step(&x[0], gradient, single)
        return self.loglik, self.gradient_array.copy() if gradient else None

    cdef complete_gaps(self):
        """Once per E-step, by the first of the threads that find scores."""
        cdef int c, n_items = self.layout.n_items
        with self.lock:
            for c in range(0 if self.gaps_completed_at == self.n_e_steps else self.terms.n_cells):
                self.curves.complete_gaps(
                    self.cells + c, self.curves.offset(c // n_items, c % n_items)
                )
            self.gaps_completed_at = self.n_e_steps

    def complete_curvatures(self):
        """The expected complete-data information on each parameter, at the last E-step."""
        return np.array([self.complete_curvature(p) for p in range(self.layout.size)])

    cdef double complete_curvature(self, int p) noexcept nogil:
        cdef int k = class_of_log_odds(&self.layout, p), use, other, c
        cdef int stride = self.layout.n_coordinates
        cdef const Partial *a
        cdef const Partial *b
        cdef double total = 0.0
        if self.regression is not None:
            total = self.first_walker.of_priors[1, p]
        elif k >= 0:
            return self.data.total_weight * self.proportion[k] * (1.0 - self.proportion[k])
        for use in range(self.terms.first_use[p], self.terms.first_use[p + 1]):
            a, c, other = self.partial(use), self.terms.use_cell[use], use
            while other >= self.terms.first_use[p] and self.terms.use_cell[other] == c:
                b = self.partial(other)
                total += (1 + (other != use)) * a.weight * b.weight * (
                    self.cells[c].information[a.coordinate * stride + b.coordinate]
                )
                other -= 1
        return total

    cdef int e_step(self, const double *x, bint counting, bint single) except -1 nogil:
        cdef int p
        for p in range(self.layout.size):
            self.x[p] = x[p]
        self.counting = counting
        self.n_e_steps += 1
        self.logs = self.data.most_entries > MOST_FACTORS
        self.single = single and not self.logs and self.regression is None
        while True:
            self.tabulate()
            if self.n_shards == 1:
                self.walk_shard(self.first_walker, 0)
            else:
                self.walk_shards()
            if not self.first_walker.underflowed:
                break
            self.logs, self.single = not self.single, False
        self.loglik = self.first_walker.walk.loglik
        if counting:
            self.differentiate()
        return 0

    cdef void tabulate(self) noexcept nogil:
        cdef bint logs, log_priors = self.logs or self.layout.n_ability
        cdef double log_share, log_prior
        cdef int j, k, q
        cdef Cell *cell = self.cells
        cdef unsigned int mode = flush_denormals()
        class_shares(&self.layout, &self.x[0], &self.proportion[0])
        for k in range(self.layout.n_classes):
            log_share = log(self.proportion[k]) if self.regression is None else 0.0
            for q in range(self.n_nodes):
                log_prior = log_share + self.log_weight[q]
                self.prior[k * self.n_nodes + q] = log_prior if log_priors else exp(log_prior)
            for j in range(self.layout.n_items):
                self.terms.place(&self.x[0], k, j, cell)
                logs = self.logs and not cell.has_inner_axis
                self.curves.fill(cell, self.curves.offset(k, j), logs)
                cell += 1
        if self.regression is not None:
            self.regression.set_units(&self.x[0])
        if self.inner is not None:
            self.inner.integrate(self.logs)
        loops.passes[self.single].extend(
            &self.data.joins, &self.curves.chance[self.curves.plain_layer], self.width, self.logs,
            &self.table[0]
        )
        restore_denormals(mode)

    cdef int walk_shard(self, Walker walker, Py_ssize_t shard) except -1 nogil:
        cdef Py_ssize_t first = self.data.n_patterns * shard // self.n_shards, stop
        cdef Py_ssize_t end = self.data.n_patterns * (shard + 1) // self.n_shards
        cdef unsigned int mode
        walker.restart(self)
        walker.underflowed = False
        walker.walk.counts = <void *> &walker.table_counts[0] if self.counting else NULL
        memset(walker.walk.mass, 0, walker.mass.shape[0] * sizeof(double))
        if self.regression is not None:
            walker.of_priors[:, :] = 0.0
        self.note_work(walker, 10.0 * self.table.shape[0])
        while first < end and not walker.underflowed:
            stop = min(first + PATTERNS_PER_CHUNK, end)
            mode = flush_denormals()
            if self.regression is None:
                walker.underflowed = not walker.walk_range(first, stop)
            else:
                self.walk_with_covariates(walker, first, stop)
            restore_denormals(mode)
            self.note_work(
                walker, <double> (self.data.start[stop] - self.data.start[first]) * self.width
            )
            first = stop
        if self.counting:
            mode = flush_denormals()
            walker.passes.fold(
                &self.data.joins, walker.walk.counts, walker.walk.mass, self.width,
                &walker.counts[self.curves.plain_layer]
            )
            restore_denormals(mode)
        return 0

    cdef void walk_with_covariates(
        self, Walker walker, Py_ssize_t first, Py_ssize_t end
    ) noexcept nogil:
        cdef Py_ssize_t i
        self.regression.set_priors(&self.x[0], first, end, self.logs)
        walker.underflowed = not walker.walk_range(first, end)
        for i in range(first, end if self.counting else first):
            self.regression.add_score(
                i, self.data.weight[i], &self.own_column[0], &walker.of_priors[0, 0]
            )
            self.regression.add_curvature(i, &walker.of_priors[1, 0])

    def _walk_shard(self, Py_ssize_t shard):
        cdef Walker walker = self.walkers[shard]
        with nogil:
            self.walk_shard(walker, shard)

    cdef int walk_shards(self) except -1 with gil:
        cdef Walker first = self.first_walker, other
        cdef Py_ssize_t c
        self.workers.map(self._walk_shard, range(self.n_shards))
        for other in self.walkers[1:]:
            first.walk.loglik += other.walk.loglik
            first.underflowed |= other.underflowed
            if self.counting:
                for c in range(self.curves.plain_layer, first.counts.shape[0]):
                    first.counts[c] += other.counts[c]
                for c in range(first.mass.shape[0]):
                    first.walk.mass[c] += other.walk.mass[c]
                if self.regression is not None:
                    np.add(first.of_priors, other.of_priors, out=np.asarray(first.of_priors))
        return 0

    cdef inline int note_work(self, Walker walker, double work) except -1 nogil:
        """Every few hundredths of a second, let Python handle Ctrl-C."""
        walker.work += work
        if walker.work > WORK_BETWEEN_CHECKS:
            walker.work = 0.0
            self.check()
        return 0

    cdef int check(self) except -1 with gil:
        self.workers.check()
        return 0

    cdef double reliability(self, int k) noexcept nogil:
        """The share of the variance of belonging to class k that the answers explain."""
        cdef const double *moments = self.first_walker.walk.moments
        cdef double total = 1e-300, mean
        cdef int other
        for other in range(self.layout.n_classes):
            total += moments[2 * other]
        mean = moments[2 * k] / total
        return (moments[2 * k + 1] / total - mean * mean + 1e-9) / (mean * (1.0 - mean) + 1e-9)

    cdef inline Counts counts(self, int k, int j) noexcept nogil:
        return Counts(
            &self.first_walker.counts[self.curves.offset(k, j)], self.width, self.curves.layer_size
        )

    cdef void differentiate(self) noexcept nogil:
        """At the parameters of the E-step, Q and the log-likelihood have the same gradient."""
        cdef int j, k, q
        cdef Cell *cell = self.cells
        cdef unsigned int mode = flush_denormals()
        if self.inner is not None:
            self.inner.distribute(&self.first_walker.counts[0], &self.first_walker.mass[0])
        memset(&self.gradient[0], 0, self.layout.size * sizeof(double))
        for k in range(self.layout.n_classes):
            for j in range(self.layout.n_items):
                self.curves.differentiate(cell, self.curves.offset(k, j), self.counts(k, j))
                add_gradient(cell, 1.0, &self.gradient[0])
                cell += 1
            self.class_size[k] = 0.0
            for q in range(self.n_nodes):
                self.class_size[k] += self.first_walker.mass[k * self.n_nodes + q]
            if self.regression is None:
                self.gradient[self.layout.log_odds + k] = (
                    self.class_size[k] - self.data.total_weight * self.proportion[k]
                )
        for j in range(0 if self.regression is None else self.layout.size):
            self.gradient[j] += self.first_walker.of_priors[0, j]
        restore_denormals(mode)
