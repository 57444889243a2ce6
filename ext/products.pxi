# Sums of the patterns' scores at the last E-step, and of their outer products.
# The products are the cheap, never indefinite estimate of the information that steers the search.

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int8_t, int32_t
from libc.string cimport memset

import numpy as np


@cython.final
cdef class NodeScores:
    """The scores of the complete data at each node, averaged over any inner axes.

    A leaf's tables are, for each of its items, one per source and then one for the inner loading.
    """

    cdef Likelihood model
    cdef Curves curves
    cdef Posteriors held
    cdef Tile tile
    cdef list spreads  # per inner axis: its parameters, and the tiles of its layers and its means
    cdef int32_t[::1] first_table  # of each item, among those of its leaf
    cdef int[MOST_COORDINATES] table_of
    cdef double[:, ::1] node_weight  # by coordinate
    cdef double[::1] mass, inner_node
    cdef int low, n, row  # the columns that were given rows last, and the first of those rows

    def __init__(self, Likelihood model, parameters, Py_ssize_t n_patterns, bint complete):
        cdef int axis, i, c, per_item = model.curves.n_sources + 1
        self.model, self.curves = model, model.curves
        self.tile, self.spreads = Tile(model, parameters, False, complete), []
        self.first_table, n_tables = np.zeros(model.layout.n_items, np.int32), []
        for axis in range(model.layout.n_inner):
            for i in range(model.inner.axis[axis].n_items):
                self.first_table[model.inner.axis[axis].item[i]] = i * per_item
            own = self.columns_on(axis)
            n_tables.append(model.inner.axis[axis].n_items * per_item if len(own) else 0)
            if complete:
                tiles = [Tile(model, parameters[own], False, True) for _ in range(2)]
                self.spreads.append((own, *tiles))
        for i in range(self.curves.n_coordinates):
            c = self.curves.coordinates[i]
            self.table_of[c] = per_item - 1 if c == INNER else self.curves.source[c]
        self.held = Posteriors(model, n_patterns, np.array(n_tables, np.int64), len(parameters))
        self.node_weight = np.zeros((model.layout.n_coordinates, TILE_ROWS + LINE))
        self.inner_node = np.array(self.curves.inner[:, 0])
        self.mass = np.zeros(self.held.most * len(n_tables) * self.held.band_size * complete + 1)

    cdef columns_on(self, int axis):
        """Those whose parameters move an item of this inner axis."""
        cdef unsigned char[::1] used = np.zeros(self.tile.size + 1, np.uint8)
        cdef int c, t
        for c in range(self.model.terms.n_cells):
            if self.model.layout.inner_of[c % self.model.layout.n_items] == axis:
                for t in range(self.tile.first_entry[c], self.tile.first_entry[c + 1]):
                    used[self.tile.entries[t].column] = True
        return np.flatnonzero(used)

    cdef inline const double *on_layer(
        self, int j, int answer, int coordinate, int layer, int column
    ) noexcept nogil:
        return self.curves.score(self.curves.source[coordinate]) + (
            layer * self.curves.layer_size + self.curves.offset(0, j) + answer * self.model.width
            + column
        )

    cdef inline const double *averaged(
        self, int i, int j, int answer, int coordinate, int column
    ) noexcept nogil:
        cdef int axis = self.model.layout.inner_of[j]
        if axis < 0:
            return self.on_layer(j, answer, coordinate, self.curves.n_layers, column)
        return self.held.mean(i, axis, self.first_table[j] + self.table_of[coordinate], column)

    cdef inline const double *factor(self, int coordinate, int column) noexcept nogil:
        """Of the averaged scores, which have taken in the inner one."""
        return self.curves.factor[LEVEL if coordinate == INNER else coordinate] + column

    cdef void average(self, const Leaf *leaf, int k) noexcept nogil:
        """Split the leaf, and fill those of its tables that the parameters need."""
        cdef const Axis *axis = self.model.inner.axis + leaf.axis
        cdef const int8_t *answers = self.held.answers(leaf.member)
        cdef unsigned long long found
        cdef int i, j, t, c, cell
        self.held.split(leaf)
        for i in range(axis.n_items):
            j, found = axis.item[i], 0
            cell = k * self.model.layout.n_items + j
            for t in range(self.tile.first_entry[cell], self.tile.first_entry[cell + 1]):
                c = self.tile.entries[t].coordinate
                if answers[j] >= 0 and not found >> self.table_of[c] & 1:
                    found |= 1ULL << self.table_of[c]
                    self.held.average(
                        leaf, self.first_table[j] + self.table_of[c],
                        self.on_layer(j, answers[j], c, 0, leaf.window.low), self.curves.layer_size,
                        &self.inner_node[0] if c == INNER else &self.held.ones[0]
                    )

    cdef void add_means(self, int band, int i, double *row) noexcept nogil:
        """What one band gives to a pattern's marginal score."""
        cdef Window own = self.held.window(band, i)[0]
        cdef const double *chance = &self.held.chance[i, own.low]
        cdef const double *ones = &self.held.ones[0]
        cdef const int8_t *answers = self.held.answers(i)
        cdef const Layout *layout = &self.model.layout
        cdef int j, t, c, k = self.held.class_of(band), node = own.low % self.model.n_nodes
        cdef const int32_t *first = &self.tile.first_entry[k * layout.n_items]
        cdef const Entry *entry
        cdef double mean = loops.masked_dot(chance, ones, ones, own.n)
        for c in range(layout.n_classes if self.model.regression is None else 0):
            row[self.tile.column[layout.log_odds + c]] += mean * (
                (c == k) - self.model.proportion[c]
            )
        for j in range(layout.n_items):
            c = -1
            for t in range(first[j], first[j + 1] if answers[j] >= 0 else 0):
                entry = self.tile.entries + t
                if entry.coordinate != c:
                    c = entry.coordinate
                    mean = loops.masked_dot(
                        chance, self.factor(c, node), self.averaged(i, j, answers[j], c, own.low),
                        own.n
                    )
                row[entry.column] += entry.weight * mean

    cdef marginals(self, pattern):
        """A row per pattern, of at most as many as can be held."""
        cdef double[:, ::1] out = np.zeros((len(pattern), self.tile.size + 1))
        cdef int band, i
        cdef unsigned int mode
        self.held.hold(pattern)
        with nogil:
            for band in range(self.held.n_bands):
                mode = flush_denormals()
                self.held.enter(band)
                for i in range(self.held.n_leaves):
                    if self.held.leaves[i].window.n:
                        self.average(self.held.leaves + i, self.held.class_of(band))
                for i in range(self.held.n):
                    if self.held.window(band, i).n:
                        self.add_means(band, i, &out[i, 0])
                restore_denormals(mode)
                self.model.note_work(self.held.walker, 100.0 * self.held.n * self.tile.size)
            for i in range(0 if self.model.regression is None else self.held.n):
                self.model.regression.add_score(
                    self.held.pattern[i], 1.0, &self.tile.column[0], &out[i, 0]
                )
        return np.asarray(out)[:, :self.tile.size]

    cdef bint open_rows(
        self, Tile tile, Window window, double weight, const double *a, const double *b,
        double least
    ) noexcept nogil:
        """Give rows to the window's columns, between the outermost whose a * b reaches `least`."""
        cdef int q, p, c, low = 0, high = window.n, node
        cdef double *root = &self.node_weight[LEVEL, 0]
        cdef const double *factor
        while low < high and a[low] * b[low] < least:
            low += 1
        while low < high and a[high - 1] * b[high - 1] < least:
            high -= 1
        self.low, self.n, self.row = window.low + low, high - low, tile.new_rows(high - low)
        for q in range(self.n):
            root[q] = sqrt(weight * a[low + q] * b[low + q])
        # The loops run on to a whole line, with weights of zero.
        memset(root + self.n, 0, LINE * sizeof(double))
        node = self.low % self.model.n_nodes
        for p in range(1, self.curves.n_plain_coordinates):
            c = self.curves.coordinates[p]
            factor = self.factor(c, node)
            for q in range(self.n):
                self.node_weight[c, q] = root[q] * factor[q]
            memset(&self.node_weight[c, self.n], 0, LINE * sizeof(double))
        return self.n > 0

    cdef inline void add_item(self, Tile tile, int i, int k, int j, int layer) noexcept nogil:
        """To the open rows, on one layer or with -1 averaged."""
        cdef int t, c, cell = k * self.model.layout.n_items + j, answer = self.held.answers(i)[j]
        cdef const Entry *entry
        for t in range(tile.first_entry[cell], tile.first_entry[cell + 1] if answer >= 0 else 0):
            entry = tile.entries + t
            c = entry.coordinate
            loops.add_products(
                tile.at(entry.column, self.row),
                entry.weight * (self.inner_node[layer] if c == INNER and layer >= 0 else 1.0),
                &self.node_weight[c if c < FIRST_GAP else LEVEL, 0],
                self.averaged(i, j, answer, c, self.low) if layer < 0
                else self.on_layer(j, answer, c, layer, self.low),
                whole_lines(self.n)
            )

    cdef int add_leaves(
        self, int axis, int k, Tile layers, Tile means, double least
    ) except -1 nogil:
        """The scores' products over the layers, less those of their means, are their covariance."""
        cdef const Axis *own = self.model.inner.axis + axis
        cdef const Leaf *leaf
        cdef const double *mass
        cdef const double *shares
        cdef int number, layer, i
        cdef unsigned int mode
        for number in range(self.held.n_leaves):
            leaf = self.held.leaves + number
            if leaf.axis != axis or not leaf.window.n:
                continue
            mode = flush_denormals()
            self.average(leaf, k)
            mass = self.mass_of(number, leaf.window.low)
            for layer in range(self.curves.n_layers):
                shares = &self.held.shares[layer * leaf.window.n]
                if self.open_rows(layers, leaf.window, 1.0, mass, shares, least):
                    for i in range(own.n_items):
                        self.add_item(layers, leaf.member, k, own.item[i], layer)
            if self.open_rows(means, leaf.window, 1.0, mass, &self.held.ones[0], least):
                for i in range(own.n_items):
                    self.add_item(means, leaf.member, k, own.item[i], -1)
            restore_denormals(mode)
            self.model.note_work(self.held.walker, 100.0 * layers.size * layers.size)
        return 0

    cdef inline double *mass_of(self, int leaf, int column) noexcept nogil:
        return &self.mass[<Py_ssize_t> leaf * self.held.band_size + column % self.held.band_size]

    cdef void weigh_leaves(self, int band, const double *weight) noexcept nogil:
        cdef int i, axis
        cdef const Window *own
        memset(&self.mass[0], 0, self.held.n_leaves * sizeof(double) * self.held.band_size)
        for i in range(self.held.n):
            own = self.held.window(band, i)
            for axis in range(self.model.layout.n_inner if own.n else 0):
                if self.held.leaf_of[i, axis] >= 0:
                    loops.add_products(
                        self.mass_of(self.held.leaf_of[i, axis], own.low), weight[i],
                        &self.held.chance[i, own.low], &self.held.ones[0], own.n
                    )

    cdef int add_patterns(self, int band, const double *weight) except -1 nogil:
        cdef int i, j, k = self.held.class_of(band)
        cdef const double *ones = &self.held.ones[0]
        cdef Window own
        cdef unsigned int mode
        for i in range(self.held.n):
            own = self.held.window(band, i)[0]
            if not own.n:
                continue
            mode = flush_denormals()
            if self.open_rows(
                self.tile, own, weight[i], &self.held.chance[i, own.low], ones, self.held.negligible
            ):
                self.tile.add_membership(
                    self.model, self.row, k, &self.node_weight[LEVEL, 0], ones, whole_lines(self.n)
                )
                for j in range(self.model.layout.n_items):
                    self.add_item(self.tile, i, k, j, -1)
            restore_denormals(mode)
            self.model.note_work(self.held.walker, 8.0 * self.tile.size * self.tile.size)
        return 0

    cdef products(self, pattern, const double[::1] weight):
        """Given the other axes, the inner ones are independent, so each adds its own covariance."""
        cdef Py_ssize_t first
        cdef int band, axis
        cdef Tile layers, means
        cdef double least = self.held.negligible * np.mean(weight) if len(pattern) else 0.0
        for first in range(0, len(pattern), self.held.most):
            self.held.hold(pattern[first:first + self.held.most])
            for band in range(self.held.n_bands):
                with nogil:
                    self.held.enter(band)
                    self.weigh_leaves(band, &weight[first])
                for axis, (_, layers, means) in enumerate(self.spreads):
                    with nogil:
                        self.add_leaves(axis, self.held.class_of(band), layers, means, least)
                with nogil:
                    self.add_patterns(band, &weight[first])
        products = self.tile.total()
        for own, layers, means in self.spreads:
            products[np.ix_(own, own)] += layers.total() - means.total()
        return products


def marginal_scores(Likelihood model, parameters, pattern):
    """With inner axes: some of the patterns at a time, as a slice of them and their scores."""
    cdef NodeScores scores = NodeScores(model, parameters, len(pattern), False)
    for first in range(0, len(pattern), scores.held.most):
        some = slice(first, first + scores.held.most)
        yield some, scores.marginals(pattern[some])


def score_products(
    Likelihood model not None, parameters, const double[::1] weight, Py_ssize_t first,
    Py_ssize_t end, double spacing=0.0, bint complete=False
):
    """The weighted sum over patterns of score * score'.

    With `complete`, the score is that of the complete data and the product is averaged over the
    posterior. With a `spacing`, one pattern is taken for each such amount of weight.
    With covariates, the complete scores leave out what the population's parameters do to a prior.
    The products have the precision of the E-step.
    """
    check_range(model, first, end, True)
    if weight.shape[0] != model.data.n_patterns:
        raise ValueError("give one weight per pattern")
    taken = np.asarray(weight)[first:end]
    if spacing:
        taken = spacing * np.diff(np.floor(0.5 + taken.cumsum() / spacing), prepend=0)
    places = np.flatnonzero(taken > 0)
    cdef const int32_t[::1] pattern = (first + places).astype(np.int32)
    if complete:
        return NodeScores(model, parameters, len(places), True).products(
            np.asarray(pattern), taken[places]
        )
    cdef const double[::1] root = np.sqrt(taken[places])
    if model.layout.n_inner:
        products = np.zeros((len(parameters), len(parameters)))
        for some, rows in marginal_scores(model, parameters, np.asarray(pattern)):
            rows *= np.asarray(root)[some, None]
            products += rows.T @ rows
        return products
    cdef Scores scores = Scores(model, parameters, True)
    with nogil:
        first = 0
        while first < pattern.shape[0]:
            first = scores.add_batch(pattern, root, first)
    return scores.tile.total()


def score_totals(
    Likelihood model not None, parameters, const int32_t[::1] pattern, const double[::1] weight,
    const int32_t[::1] group, Py_ssize_t n_groups
):
    """Per group, the weighted sum of the scores of its members, each of which is some pattern."""
    check_range(model, np.min(pattern), np.max(pattern) + 1)
    if not len(pattern) == len(weight) == len(group) or np.max(group) >= n_groups:
        raise ValueError("give each member a pattern, a weight and one of the groups")
    cdef double[:, ::1] out = np.zeros((n_groups, len(parameters)))
    cdef const double[:, :] rows
    cdef Py_ssize_t first = 0, end, m, column
    cdef double *score
    if model.layout.n_inner:
        for some, rows in marginal_scores(model, parameters, np.asarray(pattern)):
            first = some.start
            for m in range(first, first + rows.shape[0]):
                for column in range(rows.shape[1]):
                    out[group[m], column] += weight[m] * rows[m - first, column]
        return np.asarray(out)
    cdef Scores scores = Scores(model, parameters, False)
    with nogil:
        while first < pattern.shape[0]:
            end = scores.add_batch(pattern, weight, first)
            for column in range(scores.tile.size):
                score = scores.tile.at(column, 0)
                for m in range(first, end):
                    out[group[m], column] += score[m - first]
                memset(score, 0, BATCH * sizeof(double))
            first, scores.tile.n_rows = end, 0
    return np.asarray(out)
