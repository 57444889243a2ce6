# The quadrature E-step: the log-likelihood, the expected counts and the gradient.
#
# A parameter vector holds, in order: J thresholds b, J slopes a, K x J shifts, K locations mu,
# K log scales and K class logits. At node rho of class k, item j has
#     z = a * (mu + sigma * rho - shift) - b = level + tilt * rho.
# Call each pair of an item and a class a cell. Derivatives are gathered per cell, in level and
# tilt, and reach the parameters by the chain rule.

cimport cython
from libc.math cimport exp, log
from libc.string cimport memset

import numpy as np


cdef enum:
    PATTERNS_PER_CHUNK = 2048
    PATTERNS_PER_SHARD = 8192
    MOST_SHARDS = 32
    DOUBLES_IN_ALL_SHARDS = 16000000
    WORK_BETWEEN_CHECKS = 100000000
    # Products of more blocks than this usually underflow.
    MOST_FACTORS = 160


cdef struct Layout:
    int n_items
    int n_classes
    int slope
    int shift
    int location
    int log_scale
    int logit
    int size


cdef struct Cell:
    # The log-likelihood's gradient in level and tilt, and the complete-data information.
    double level
    double tilt
    double level_level
    double level_tilt
    double tilt_tilt


cdef struct Term:
    # How one parameter moves one cell.
    int cell
    double level
    double tilt


@cython.final
cdef class Walker:
    """One thread's scratch space for a walk over patterns."""

    cdef Walk walk
    cdef double[::1] joint, table_counts, counts, mass, windows
    cdef double work
    cdef bint underflowed

    def __init__(self, Likelihood model, bint counting):
        cdef Blocks data = model.data
        cdef int n_classes = model.at.n_classes
        self.joint = aligned_zeros(model.width)
        self.windows = aligned_zeros(n_classes)
        self.walk.low = <int *> &self.windows[0]
        self.walk.high = self.walk.low + n_classes
        self.walk.joint = &self.joint[0]
        self.walk.start = &data.start[0]
        self.walk.entry = &data.entry[0]
        self.walk.weight = &data.weight[0]
        self.walk.known = &data.known[0]
        self.walk.table = &model.table[0]
        self.walk.prior = &model.prior[0]
        self.walk.n_table_rows = data.n_table_rows
        self.walk.n_classes = n_classes
        self.walk.n_nodes = model.n_nodes
        self.restart(model.logs)
        if counting:
            self.table_counts = aligned_zeros(data.n_table_rows * model.width)
            self.counts = aligned_zeros(2 * data.n_items * model.width)
            self.mass = aligned_zeros(model.width)

    cdef void restart(self, bint logs) noexcept nogil:
        cdef int k
        self.walk.logs = logs
        self.walk.loglik = 0.0
        for k in range(self.walk.n_classes):
            self.walk.low[k] = 0
            self.walk.high[k] = self.walk.n_nodes


@cython.final
cdef class Likelihood:
    """The marginal likelihood of some patterns on one grid, with the results of its last E-step.

    `workers.map` spreads shards of patterns over threads, and `workers.check` raises if the
    work should stop. The shards and the order of their sums do not depend on the threads.
    """

    cdef Blocks data
    cdef Layout at
    cdef object workers
    cdef list walkers
    cdef Walker first_walker
    cdef int link, n_nodes, n_shards
    cdef Py_ssize_t width
    cdef bint logs, counting
    cdef const double[::1] node, log_weight
    cdef double[::1] table, chance, score, prior, scale, proportion, class_size
    cdef double[::1] x, gradient, cell_store
    cdef Cell *cells
    cdef double loglik
    cdef readonly long long n_e_steps

    def __init__(
        self, Blocks data not None, str link, const double[::1] node,
        const double[::1] log_weight, int n_classes, workers
    ):
        cdef int n_items = <int> data.n_items, shared = (2 + n_classes) * n_items
        if not node.shape[0] or node.shape[0] % LINE or node.shape[0] != log_weight.shape[0]:
            raise ValueError("the grid needs a weight per node, and nodes in whole lines")
        if n_classes <= max(data.highest_known, 0):
            raise ValueError("there are too few classes for the known ones")
        self.data, self.workers = data, workers
        self.link = LINKS.index(link)
        self.node, self.log_weight, self.n_nodes = node, log_weight, <int> node.shape[0]
        self.at = Layout(
            n_items, n_classes, n_items, 2 * n_items,
            shared, shared + n_classes, shared + 2 * n_classes, shared + 3 * n_classes
        )
        self.width = n_classes * self.n_nodes
        self.table = aligned_zeros(data.n_table_rows * self.width)
        self.chance = aligned_zeros(2 * n_items * self.width)
        self.score = aligned_zeros(2 * n_items * self.width)
        self.prior = aligned_zeros(self.width)
        self.scale = aligned_zeros(n_classes)
        self.proportion = aligned_zeros(n_classes)
        self.class_size = aligned_zeros(n_classes)
        self.x = aligned_zeros(self.at.size)
        self.gradient = aligned_zeros(self.at.size)
        self.cell_store = aligned_zeros(n_items * n_classes * (sizeof(Cell) // sizeof(double)))
        self.cells = <Cell *> &self.cell_store[0]
        self.n_shards = <int> max(1, min(
            data.n_patterns // PATTERNS_PER_SHARD, MOST_SHARDS,
            max(2, DOUBLES_IN_ALL_SHARDS // self.table.shape[0])
        ))
        # An even number divides among the commonest thread counts.
        self.n_shards -= self.n_shards % 2 if self.n_shards > 1 else 0
        self.walkers = [Walker(self, True) for _ in range(self.n_shards)]
        self.first_walker = self.walkers[0]

    def evaluate(self, const double[::1] x, bint gradient=True):
        """Run an E-step at x. Return the log-likelihood and, if asked for, its gradient."""
        if x.shape[0] != self.at.size:
            raise ValueError("the parameter vector has the wrong length")
        with nogil:
            self.e_step(&x[0], gradient)
        return self.loglik, np.array(self.gradient) if gradient else None

    def cell_information(self):
        """The complete-data information on each cell's level, by class and item."""
        return np.array(self.cell_store).reshape(self.at.n_classes, self.at.n_items, -1)[:, :, 2]

    cdef int e_step(self, const double *x, bint counting) except -1 nogil:
        cdef int p
        for p in range(self.at.size):
            self.x[p] = x[p]
        self.counting = counting
        self.n_e_steps += 1
        self.logs = self.data.most_entries > MOST_FACTORS
        while True:
            self.tabulate()
            if self.n_shards == 1:
                self.walk_shard(self.first_walker, 0)
            else:
                self.walk_shards()
            if not self.first_walker.underflowed:
                break
            self.logs = True
        self.loglik = self.first_walker.walk.loglik
        if counting:
            self.differentiate()
        return 0

    cdef inline double predictor(self, const double *x, int j, int k, double theta) noexcept nogil:
        return x[self.at.slope + j] * (theta - x[self.at.shift + k * self.at.n_items + j]) - x[j]

    cdef void tabulate(self) noexcept nogil:
        cdef const double *x = &self.x[0]
        cdef double total = 0.0, level, tilt, log_share
        cdef int j, k, q
        cdef Py_ssize_t wrong, right
        cdef Curve curve
        cdef unsigned int mode = flush_denormals()
        for k in range(self.at.n_classes):
            total += exp(x[self.at.logit + k])
        for k in range(self.at.n_classes):
            self.scale[k] = exp(x[self.at.log_scale + k])
            self.proportion[k] = exp(x[self.at.logit + k]) / total
            log_share = log(self.proportion[k])
            for q in range(self.n_nodes):
                level = log_share + self.log_weight[q]
                self.prior[k * self.n_nodes + q] = level if self.logs else exp(level)
            for j in range(self.at.n_items):
                level = self.predictor(x, j, k, x[self.at.location + k])
                tilt = x[self.at.slope + j] * self.scale[k]
                wrong = 2 * j * self.width + k * self.n_nodes
                right = wrong + self.width
                for q in range(self.n_nodes):
                    curve = curve_at(self.link, level + tilt * self.node[q], self.logs)
                    self.chance[wrong + q] = curve.log_wrong if self.logs else curve.wrong
                    self.chance[right + q] = curve.log_right if self.logs else curve.right
                    self.score[wrong + q] = -curve.fall
                    self.score[right + q] = curve.rise
        loops.extend(&self.data.joins, &self.chance[0], self.width, self.logs, &self.table[0])
        restore_denormals(mode)

    cdef int walk_shard(self, Walker walker, Py_ssize_t shard) except -1 nogil:
        cdef Py_ssize_t first = self.data.n_patterns * shard // self.n_shards, stop
        cdef Py_ssize_t end = self.data.n_patterns * (shard + 1) // self.n_shards
        cdef unsigned int mode
        walker.restart(self.logs)
        walker.underflowed = False
        walker.walk.counts = &walker.table_counts[0] if self.counting else NULL
        walker.walk.mass = &walker.mass[0]
        memset(walker.walk.mass, 0, self.width * sizeof(double))
        self.note_work(walker, 10.0 * self.table.shape[0])
        while first < end and not walker.underflowed:
            stop = min(first + PATTERNS_PER_CHUNK, end)
            mode = flush_denormals()
            walker.underflowed = not loops.walk(&walker.walk, first, stop)
            restore_denormals(mode)
            self.note_work(
                walker, <double> (self.data.start[stop] - self.data.start[first]) * self.width
            )
            first = stop
        if self.counting:
            mode = flush_denormals()
            loops.fold(
                &self.data.joins, walker.walk.counts, walker.walk.mass, self.width,
                &walker.counts[0]
            )
            restore_denormals(mode)
        return 0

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
                for c in range(2 * self.at.n_items * self.width):
                    first.counts[c] += other.counts[c]
                for c in range(self.width):
                    first.walk.mass[c] += other.walk.mass[c]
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

    cdef void differentiate(self) noexcept nogil:
        """At the parameters of the E-step, Q and the log-likelihood have the same gradient."""
        cdef const double *counts = &self.first_walker.counts[0]
        cdef int j, k, q, p, t
        cdef Py_ssize_t wrong, right
        cdef double residual, information, node
        cdef Cell cell
        cdef Term term
        cdef unsigned int mode = flush_denormals()
        for k in range(self.at.n_classes):
            for j in range(self.at.n_items):
                cell = Cell(0.0, 0.0, 0.0, 0.0, 0.0)
                for q in range(self.n_nodes):
                    wrong = 2 * j * self.width + k * self.n_nodes + q
                    right = wrong + self.width
                    node = self.node[q]
                    residual = counts[wrong] * self.score[wrong] + counts[right] * self.score[right]
                    information = (
                        -self.score[wrong] * self.score[right] * (counts[wrong] + counts[right])
                    )
                    cell.level += residual
                    cell.tilt += residual * node
                    cell.level_level += information
                    cell.level_tilt += information * node
                    cell.tilt_tilt += information * node * node
                self.cells[k * self.at.n_items + j] = cell
            self.class_size[k] = 0.0
            for q in range(self.n_nodes):
                self.class_size[k] += self.first_walker.mass[k * self.n_nodes + q]
            self.gradient[self.at.logit + k] = (
                self.class_size[k] - self.data.total_weight * self.proportion[k]
            )
        for p in range(self.at.logit):
            residual = 0.0
            for t in range(self.n_terms(p)):
                term = self.term(p, t)
                residual += self.cells[term.cell].level * term.level
                residual += self.cells[term.cell].tilt * term.tilt
            self.gradient[p] = residual
        restore_denormals(mode)

    cdef inline int n_terms(self, int p) noexcept nogil:
        """The number of cells that parameter p moves."""
        if p < self.at.shift:
            return self.at.n_classes
        if p < self.at.location:
            return 1
        return self.at.n_items if p < self.at.logit else 0

    cdef inline Term term(self, int p, int t) noexcept nogil:
        cdef int n_items = self.at.n_items, k, cell
        if p < self.at.slope:
            return Term(t * n_items + p, -1.0, 0.0)
        if p < self.at.shift:
            cell = t * n_items + p - self.at.slope
            return Term(
                cell, self.x[self.at.location + t] - self.x[self.at.shift + cell], self.scale[t]
            )
        if p < self.at.location:
            cell = p - self.at.shift
            return Term(cell, -self.x[self.at.slope + cell % n_items], 0.0)
        if p < self.at.log_scale:
            return Term((p - self.at.location) * n_items + t, self.x[self.at.slope + t], 0.0)
        k = p - self.at.log_scale
        return Term(k * n_items + t, 0.0, self.x[self.at.slope + t] * self.scale[k])
