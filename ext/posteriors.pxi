# Each respondent's posterior, and from it the class probabilities and traits.

cimport cython
from libc.stdint cimport int8_t, int32_t
from libc.string cimport memset

import math

import numpy as np


cdef enum:
    MOMENTS = 4
    # Patterns that are held at once: enough to share leaves, or without any, few to stay in cache.
    MOST_HELD = 4096
    LEAST_HELD = 128
    DOUBLES_HELD = 8000000


cdef check_range(Likelihood model, Py_ssize_t first, Py_ssize_t end, bint may_be_single=False):
    if not model.n_e_steps or not 0 <= first <= end <= model.data.n_patterns:
        raise ValueError("run an E-step first, and give a range of its patterns")
    if model.single and not may_be_single:
        raise ValueError("run an E-step in double precision first")


cdef struct Window:
    # Whole lines of columns; empty if n is 0.
    int low
    int n


cdef inline void widen(Window *window, int low, int n) noexcept nogil:
    cdef int high = max(window.low + window.n, low + n) if window.n else low + n
    window.low = min(window.low, low) if window.n else low
    window.n = high - window.low


cdef struct Leaf:
    Window window  # those of its patterns together, in the present band
    int axis
    int member  # one of those patterns
    double *means  # over its inner axis: tables by the window's columns


@cython.final
cdef class Posteriors:
    """Those of some patterns at the last E-step, to be gone through a band of columns at a time.

    Given a column, an inner axis depends on its leaf alone. So whatever is averaged over it is
    worked out once per leaf, as `n_tables[axis]` tables, and serves every pattern with that leaf.
    """

    cdef Likelihood model
    cdef Walker walker
    cdef const int32_t[::1] pattern
    cdef int32_t[:, ::1] leaf_of  # patterns by inner axes; -1 without answers
    cdef int32_t[::1] n_tables
    cdef double[:, ::1] chance  # patterns by columns, set within the windows alone
    cdef double[::1] store, means, shares, ones
    cdef Window *windows  # bands by patterns
    cdef Leaf *leaves
    cdef double negligible  # a share of a pattern's posterior
    cdef int n, most, n_leaves, band_size, n_bands

    def __init__(self, Likelihood model, Py_ssize_t n_patterns, n_tables, Py_ssize_t per_pattern):
        """The caller keeps `per_pattern` numbers for each pattern that is held."""
        self.model, self.walker = model, Walker(model, False)
        self.n_tables = np.array([*n_tables, 0], np.int32)
        self.negligible = NEGLIGIBLE_IN_SINGLE if model.single else NEGLIGIBLE
        self.band_size = model.n_main_nodes
        if self.band_size > TILE_ROWS:
            self.band_size = math.gcd(self.band_size, TILE_ROWS)
        self.n_bands = model.width // self.band_size
        n_leaves = np.array([each.leaves.n_patterns for each in model.data.inner], np.int64)
        most = MOST_HELD if len(n_leaves) else LEAST_HELD
        while True:
            of_leaves = int(np.minimum(n_leaves, min(most, n_patterns)) @ n_tables) * self.band_size
            needed = of_leaves + min(most, n_patterns) * (model.width + per_pattern)
            if most <= LEAST_HELD or needed < DOUBLES_HELD:
                break
            most = most * 3 // 4
        self.most = max(min(most, n_patterns), 1)
        self.chance, self.means = np.empty((self.most, model.width)), aligned_zeros(of_leaves)
        self.shares = aligned_zeros(model.curves.n_layers * self.band_size)
        self.ones = np.ones(TILE_ROWS)
        self.store = np.zeros(
            self.most * (self.n_bands * sizeof(Window) + len(n_leaves) * sizeof(Leaf)) // 8
        )
        self.windows = <Window *> &self.store[0]
        self.leaves = <Leaf *> (self.windows + self.n_bands * self.most)

    cdef hold(self, pattern):
        """At most `most` patterns."""
        cdef int member
        cdef unsigned int mode
        self.pattern, self.n, self.n_leaves = pattern, len(pattern), 0
        leaf_of = np.full((self.n, len(self.model.data.inner)), -1, np.int32)
        for axis, each in enumerate(self.model.data.inner):
            kinds, members, own = np.unique(each.leaf_of[pattern], True, True)
            leaf_of[:, axis] = np.where(kinds[own] < 0, -1, own + self.n_leaves - (kinds[0] < 0))
            for member in members[kinds >= 0]:
                self.leaves[self.n_leaves] = Leaf(Window(0, 0), axis, member, NULL)
                self.n_leaves += 1
        self.leaf_of, member = leaf_of, 0
        with nogil:
            mode = flush_denormals()
            memset(self.windows, 0, self.n_bands * self.most * sizeof(Window))
            while member < self.n:
                self.walker.walk.n = 0
                while member < self.n and self.walker.takes(self.pattern[member]):
                    member += 1
                self.walker.passes.walk(&self.walker.walk)
                self.keep_batch(member - self.walker.walk.n)
            restore_denormals(mode)

    cdef void keep_batch(self, int first) noexcept nogil:
        cdef Walk *walk = &self.walker.walk
        cdef int c, place, column, lane
        cdef Py_ssize_t at
        cdef double *line
        cdef double share, mass
        for place in range(walk.n):
            share = 1.0 / walk.total[place]
            for c in range(walk.n_classes * walk.per_class):
                if not self.walker.may_belong(c // walk.per_class):
                    continue
                column = c * walk.n_nodes + walk.low[c]
                while column < c * walk.n_nodes + walk.high[c]:
                    line, mass = &self.chance[first + place, column], 0.0
                    at = in_joint(column, place)
                    for lane in range(LINE):
                        line[lane] = share * (
                            (<float *> walk.joint)[at + lane] if self.model.single
                            else (<double *> walk.joint)[at + lane]
                        )
                        mass += line[lane]
                    if mass > self.negligible:
                        widen(self.window(column // self.band_size, first + place), column, LINE)
                    column += LINE

    cdef inline Window *window(self, int band, int i) noexcept nogil:
        return self.windows + band * self.most + i

    cdef inline int class_of(self, int band) noexcept nogil:
        return band * self.band_size // self.model.n_nodes

    cdef inline const int8_t *answers(self, int i) noexcept nogil:
        return &self.model.data.answers[self.pattern[i], 0]

    cdef inline const double *mean(self, int i, int axis, int table, int column) noexcept nogil:
        """One of the tables of a pattern's leaf, from this column on."""
        cdef Leaf *leaf = self.leaves + self.leaf_of[i, axis]
        return leaf.means + table * leaf.window.n + column - leaf.window.low

    cdef void enter(self, int band) noexcept nogil:
        """Find the leaves' windows, and room for their tables."""
        cdef int i, axis
        cdef Window *own
        cdef double *room = &self.means[0]
        for i in range(self.n_leaves):
            self.leaves[i].window.n = 0
        for i in range(self.n):
            own = self.window(band, i)
            for axis in range(self.leaf_of.shape[1] if own.n else 0):
                if self.leaf_of[i, axis] >= 0 and self.n_tables[axis]:
                    widen(&self.leaves[self.leaf_of[i, axis]].window, own.low, own.n)
        for i in range(self.n_leaves):
            self.leaves[i].means = room
            room += self.n_tables[self.leaves[i].axis] * self.leaves[i].window.n

    cdef inline void split(self, const Leaf *leaf) noexcept nogil:
        """Set `shares` to the posterior of the leaf's axis, as layers by its window's columns."""
        loops.layer_shares(
            self.model.inner.axis + leaf.axis, self.answers(leaf.member), leaf.window.low,
            leaf.window.n, &self.shares[0]
        )

    cdef inline void average(
        self, const Leaf *leaf, int table, const double *values, size_t to_layer,
        const double *by_layer
    ) noexcept nogil:
        """Fill one of the tables of the leaf that was split last."""
        loops.layer_means(
            &self.shares[0], self.model.curves.n_layers, leaf.window.n, values, to_layer, by_layer,
            leaf.means + table * leaf.window.n
        )


@cython.final
cdef class Moments:
    """Sums the posterior moments of some traits; see `posterior_summaries`."""

    cdef Posteriors held
    cdef const double[:, :, ::1] forms
    cdef const int32_t[::1] inner_of
    cdef int32_t[::1] first_table  # of each trait, among those of its axis
    # Traits by powers by layers by the band's columns. A last layer has their means by the prior.
    cdef double[:, :, :, ::1] powers

    def __init__(self, Likelihood model, forms, inner_of, Py_ssize_t n_patterns):
        on_axis = np.equal.outer(inner_of, np.arange(model.layout.n_inner)) * MOMENTS
        self.held = Posteriors(model, n_patterns, on_axis.sum(axis=0), 0)
        self.forms, self.inner_of = forms, inner_of
        self.first_table = ((on_axis.cumsum(axis=0) - on_axis) * (on_axis > 0)).sum(1, np.int32)
        self.powers = np.zeros(
            (len(inner_of), MOMENTS, model.curves.n_layers + 1, self.held.band_size)
        )

    cdef void find_powers(self, int band) noexcept nogil:
        cdef int size = self.held.band_size, first = band * size % self.held.model.n_nodes
        cdef int t, q, axis, layer, power, last = self.held.model.curves.n_layers
        cdef const double *form
        cdef double given, trait, value
        for t in range(self.inner_of.shape[0]):
            form = &self.forms[t, self.held.class_of(band), 0]
            for q in range(size):
                given = form[LEVEL] + form[MAIN] * self.held.model.curves.node[first + q]
                for axis in range(self.held.model.curves.n_outer):
                    given += form[FIRST_OUTER + axis] * self.held.model.curves.outer[axis, first]
                value = self.inner_of[t] < 0
                for power in range(MOMENTS):
                    value *= given
                    self.powers[t, power, last, q] = value
                for layer in range(last if self.inner_of[t] >= 0 else 0):
                    trait, value = given + form[INNER] * self.held.model.curves.inner[layer, 0], 1.0
                    for power in range(MOMENTS):
                        value *= trait
                        self.powers[t, power, layer, q] = value
                        self.powers[t, power, last, q] += (
                            self.held.model.inner.weight[layer] * value
                        )

    cdef void add_band(self, int band, double[:, ::1] out) noexcept nogil:
        cdef int size = self.held.band_size, last = self.held.model.curves.n_layers
        cdef int i, t, power, axis, n_classes = self.held.model.layout.n_classes
        cdef const double *ones = &self.held.ones[0]
        cdef const double *chance
        cdef const double *values
        cdef const Leaf *leaf
        cdef const Window *own
        self.find_powers(band)
        self.held.enter(band)
        for i in range(self.held.n_leaves):
            leaf = self.held.leaves + i
            if leaf.window.n:
                self.held.split(leaf)
            for t in range(self.inner_of.shape[0] if leaf.window.n else 0):
                for power in range(MOMENTS if self.inner_of[t] == leaf.axis else 0):
                    values = &self.powers[t, power, 0, leaf.window.low - band * size]
                    self.held.average(leaf, self.first_table[t] + power, values, size, ones)
        for i in range(self.held.n):
            own = self.held.window(band, i)
            if not own.n:
                continue
            chance = &self.held.chance[i, own.low]
            out[i, self.held.class_of(band)] += loops.masked_dot(chance, ones, ones, own.n)
            for t in range(self.inner_of.shape[0]):
                axis = self.inner_of[t]
                for power in range(MOMENTS):
                    values = &self.powers[t, power, last, own.low - band * size]
                    if axis >= 0 and self.held.leaf_of[i, axis] >= 0:
                        values = self.held.mean(i, axis, self.first_table[t] + power, own.low)
                    out[i, n_classes + MOMENTS * t + power] += loops.masked_dot(
                        chance, values, ones, own.n
                    )


def posterior_summaries(
    Likelihood model not None, const double[:, :, ::1] forms, const int32_t[::1] inner_of,
    Py_ssize_t first, Py_ssize_t end
):
    """Per pattern, at the last E-step: class probabilities, then each trait's first 4 moments.

    A trait is linear in the axes, as a predictor is. `forms` has its coordinates, by trait and
    class, and `inner_of` its inner axis or -1.
    """
    check_range(model, first, end)
    cdef int n_classes = model.layout.n_classes, n_traits = inner_of.shape[0], band
    if np.shape(forms) != (n_traits, n_classes, FIRST_GAP) or max(inner_of) >= model.layout.n_inner:
        raise ValueError("give each trait's coordinates in each class, and one of the inner axes")
    cdef Moments moments = Moments(model, forms, np.asarray(inner_of), end - first)
    cdef Posteriors held = moments.held
    cdef double[:, ::1] some
    cdef unsigned int mode
    out = np.zeros((end - first, n_classes + MOMENTS * n_traits))
    for start in range(first, end, held.most):
        held.hold(np.arange(start, min(start + held.most, end), dtype=np.int32))
        some = out[start - first:]
        with nogil:
            for band in range(held.n_bands):
                mode = flush_denormals()
                moments.add_band(band, some)
                restore_denormals(mode)
                model.note_work(held.walker, 50.0 * held.n * held.band_size * n_traits)
    out /= out[:, :n_classes].sum(axis=1, keepdims=True)
    return out
