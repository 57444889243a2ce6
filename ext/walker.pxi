# One thread's way through the patterns, a batch at a time.

cimport cython
from libc.stdint cimport int32_t

import numpy as np


@cython.final
cdef class Walker:
    """One thread's scratch space for a walk over patterns."""

    cdef Walk walk
    cdef const Passes *passes
    cdef double[::1] joint, table_counts, counts, mass, windows
    cdef double[:, ::1] of_priors  # their gradient and curvature, where patterns have their own
    cdef double work
    cdef bint underflowed

    def __init__(self, Likelihood model, bint counting):
        cdef PatternIndex data = model.data
        cdef int n_classes = model.layout.n_classes
        self.walk.per_class = model.n_nodes // model.n_main_nodes
        self.joint = aligned_zeros(BATCH * model.width)
        self.windows = aligned_zeros(n_classes * self.walk.per_class)
        self.walk.low = <int *> &self.windows[0]
        self.walk.high = self.walk.low + n_classes * self.walk.per_class
        self.walk.joint = &self.joint[0]
        self.walk.start = &data.start[0]
        self.walk.entry = &data.entry[0]
        self.walk.weight = &data.weight[0]
        self.walk.known = &data.known[0]
        self.walk.table = &model.table[0]
        self.walk.prior = &model.prior[0]
        if model.regression is not None:
            self.walk.own = model.regression.own
            self.walk.basis = &model.regression.basis[0] if model.layout.n_ability else NULL
            self.of_priors = np.zeros((2, model.layout.size + LINE))
        self.walk.n_table_rows = data.n_table_rows
        self.walk.most_entries = <int> data.most_entries
        self.walk.n_classes = n_classes
        self.walk.n_nodes = model.n_main_nodes
        self.restart(model)
        if counting:
            self.table_counts = aligned_zeros(data.n_table_rows * model.width)
            self.counts = aligned_zeros(model.curves.chance.shape[0])
            self.mass = aligned_zeros(model.width + 2 * n_classes)  # and then the moments
            self.walk.mass, self.walk.moments = &self.mass[0], &self.mass[model.width]

    cdef void restart(self, Likelihood model) noexcept nogil:
        cdef int k
        self.passes = loops.passes[model.single]
        self.walk.logs = model.logs
        # A leaf's chance is kept above zero, and that plateau could pass for a mode of the logs.
        # Asymptotes can part two modes, but so seldom by a negligible valley that a search in
        # single precision need not look beyond one.
        self.walk.one_mode = model.single or (
            model.log_concave and not (model.logs and model.layout.n_inner)
        )
        self.walk.loglik = 0.0
        for k in range(self.walk.n_classes * self.walk.per_class):
            self.walk.low[k] = 0
            self.walk.high[k] = self.walk.n_nodes

    cdef inline bint takes(self, Py_ssize_t i) noexcept nogil:
        """Add pattern i to the batch, if it can join."""
        cdef Walk *walk = &self.walk
        if walk.n == BATCH or walk.n and walk.known[i] != walk.known[walk.pattern[0]]:
            return False
        walk.pattern[walk.n] = i
        walk.n += 1
        return True

    cdef inline Py_ssize_t take_batch(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        """Begin a batch at `first`, and return where it ends."""
        cdef const int32_t *known = self.walk.known + first
        cdef int n = <int> min(end - first, BATCH), mixed = 0, i
        for i in range(n):
            self.walk.pattern[i] = first + i
            mixed |= known[i] != known[0]
        if mixed:
            n = 1
            while known[n] == known[0]:
                n += 1
        self.walk.n = n
        return first + n

    cdef bint walk_range(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        """The E-step over these patterns. False if a product underflowed."""
        cdef const double *weight
        while first < end:
            weight = self.walk.weight + first
            first = self.take_batch(first, end)
            if not self.passes.walk(&self.walk):
                return False
            self.walk.loglik += loops.log_sum(weight, self.walk.likelihood, self.walk.n)
        return True

    cdef inline bint may_belong(self, int k) noexcept nogil:
        """Whether the batch's patterns can be in class k."""
        cdef int known = self.walk.known[self.walk.pattern[0]]
        return known < 0 or known == k


cdef inline Py_ssize_t in_joint(Py_ssize_t column, int place) noexcept nogil:
    """Where a pattern's column lies in a walk's `joint`."""
    return (column // LINE * BATCH + place) * LINE + column % LINE
