# The patterns' scores at the last E-step, a batch at a time. Inner axes need products.pxi.

cimport cython
from libc.stdint cimport int8_t, int32_t

import numpy as np

# In floats, larger scores could overflow. Their answers have no chance, so the size is moot.
cdef double LARGEST_SCORE = 1e9


cdef int32_t[::1] columns_of(Likelihood model, parameters):
    """For each parameter, its place among the chosen ones; the rest go to a spare place."""
    column = np.full(model.layout.size, len(parameters), np.int32)
    column[parameters] = np.arange(len(parameters))
    return column


cdef struct Entry:
    # A partial whose parameter is among the chosen ones.
    int column  # its place among them
    int coordinate
    double weight


@cython.final
cdef class Tile:
    """Rows of scores for some of the parameters, and the sum of their outer products so far."""

    cdef const Passes *passes
    cdef int32_t[::1] column, first_entry, used  # by parameter; by cell
    cdef double[::1] scores, room, products, entry_store
    cdef Entry *entries
    cdef int size, n_rows
    cdef bint has_gaps

    def __init__(self, Likelihood model, parameters, bint single, bint summing):
        cdef int c, t, n = 0, n_cells = model.terms.n_cells
        cdef Partial partial
        self.passes, self.size = loops.passes[single], len(parameters)
        self.column = columns_of(model, parameters)
        self.first_entry = np.zeros(n_cells + 1, np.int32)
        self.entry_store = np.zeros(
            n_cells * model.terms.most_partials * sizeof(Entry) // sizeof(double)
        )
        self.entries = <Entry *> &self.entry_store[0]
        for c in range(n_cells):
            for t in range(model.cells[c].n_partials):
                partial = model.cells[c].partial[t]
                if self.column[partial.parameter] < self.size:
                    self.entries[n] = Entry(
                        self.column[partial.parameter], partial.coordinate, partial.weight
                    )
                    self.has_gaps |= partial.coordinate >= FIRST_GAP
                    n += 1
            self.first_entry[c + 1] = n
        if self.has_gaps:
            model.complete_gaps()
        self.scores = aligned_zeros((self.size + 1) * TILE_STRIDE)
        if summing:
            self.room = aligned_zeros((self.size + 3) * TILE_STRIDE)
            self.used = np.zeros(self.size + 3, np.int32)
            self.products = aligned_zeros(<Py_ssize_t> (self.size + 1) * (self.size + 1))

    cdef inline double *at(self, int column, int row) noexcept nogil:
        return &self.scores[<Py_ssize_t> column * TILE_STRIDE + row]

    cdef int new_rows(self, int n) noexcept nogil:
        """Return the first of them. A full tile is added to the sum, and cleared."""
        if self.n_rows + n > TILE_ROWS:
            self.passes.gram(
                &self.scores[0], self.size, whole_lines(self.n_rows), &self.room[0], &self.used[0],
                &self.products[0]
            )
            self.n_rows = 0
        self.n_rows += n
        return self.n_rows - n

    cdef void add_membership(
        self, Likelihood model, int row, int k, const double *a, const double *b, int n
    ) noexcept nogil:
        """Add the scores of belonging to class k, times a and b, to n rows from this one."""
        cdef int other
        for other in range(model.layout.n_classes):
            loops.add_products(
                self.at(self.column[model.layout.log_odds + other], row),
                (other == k) - model.proportion[other], a, b, n
            )

    cdef object total(self):
        cdef double[:, ::1] out = np.empty((self.size, self.size))
        cdef Py_ssize_t a, b
        cdef unsigned int mode
        with nogil:
            mode = flush_denormals()
            self.new_rows(TILE_ROWS)
            restore_denormals(mode)
            for a in range(self.size):
                for b in range(a, self.size):
                    out[a, b] = out[b, a] = self.products[a * (self.size + 1) + b]
        return np.asarray(out)


@cython.final
cdef class Scores:
    """Fills a tile with marginal scores, found in the E-step's precision.

    It belongs to one thread, and only reads the model.
    """

    cdef Likelihood model
    cdef Curves curves
    cdef Walker walker
    cdef Tile tile
    cdef int32_t[::1] in_tile  # where each parameter's column begins
    cdef size_t[:, ::1] offset  # items by places in the batch: where an answer's scores begin
    cdef double[:, ::1] mean  # by coordinate and place
    # By coordinate, in doubles or floats.
    cdef const char *score[MOST_COORDINATES]
    cdef const char *factor[MOST_COORDINATES]
    cdef dict narrowed
    cdef Py_ssize_t item_size

    def __init__(self, Likelihood model, parameters, bint summing):
        self.model, self.curves = model, model.curves
        self.walker = Walker(model, False)
        self.tile = Tile(model, parameters, model.single, summing)
        self.in_tile = np.multiply(self.tile.column, TILE_STRIDE)
        self.offset = np.zeros((model.layout.n_items, BATCH), np.uintp)
        self.mean = np.zeros((model.layout.n_coordinates, BATCH))
        self.narrowed, self.item_size = {}, sizeof(float) if model.single else sizeof(double)
        self.find_tables()

    cdef void find_tables(self) except *:
        cdef Curves curves = self.curves
        cdef int a, c
        for a in range(curves.n_coordinates):
            c = curves.coordinates[a]
            self.factor[c] = self.as_walked(curves.factor[c], curves.n_nodes)
            if c < FIRST_GAP or self.tile.has_gaps:
                self.score[c] = self.as_walked(curves.score(curves.source[c]), curves.size)

    cdef const char *as_walked(self, const double *values, Py_ssize_t n) except NULL:
        """The values in the precision of the walk."""
        cdef float[::1] copy
        cdef Py_ssize_t p
        if not self.model.single:
            return <const char *> values
        if <size_t> values not in self.narrowed:
            self.narrowed[<size_t> values] = copy = np.empty(n, np.float32)
            for p in range(n):
                copy[p] = <float> clip(values[p], -LARGEST_SCORE, LARGEST_SCORE)
        copy = self.narrowed[<size_t> values]
        return <const char *> &copy[0]

    cdef void visit(self) noexcept nogil:
        """Find the batch's posteriors, and where its answers' scores are."""
        cdef const Layout *layout = &self.model.layout
        cdef const int8_t *pattern
        cdef size_t *offset = &self.offset[0, 0]
        cdef size_t row
        cdef int place, j
        self.walker.passes.walk(&self.walker.walk)
        for place in range(self.walker.walk.n):
            pattern = &self.model.data.answers[self.walker.walk.pattern[place], 0]
            for j in range(layout.n_items):
                row = <size_t> ((layout.first_row[j] + pattern[j]) * self.model.width)
                offset[j * BATCH + place] = row | NO_ANSWER * (pattern[j] < 0)

    cdef void add_cell(self, int row, int k, int j, const double *factor, int n) noexcept nogil:
        """Add what one cell gives to the batch's scores."""
        cdef int cell = k * self.model.layout.n_items + j, t, c
        cdef unsigned long long found = 0  # a bit for each coordinate whose means are at hand
        cdef const Entry *entry
        for t in range(self.tile.first_entry[cell], self.tile.first_entry[cell + 1]):
            entry = self.tile.entries + t
            # The level and the main loading share their table, and one pass over it.
            c = max(entry.coordinate, MAIN)
            if not found >> c & 1:
                found |= 1ULL << c
                self.walker.passes.mean_scores(
                    &self.walker.walk, k, self.score[c] + k * self.model.n_nodes * self.item_size,
                    self.factor[c], &self.offset[j, 0], &self.mean[c, 0],
                    &self.mean[LEVEL, 0] if c == MAIN else <double *> NULL
                )
            loops.add_products(
                self.tile.at(entry.column, row), entry.weight, &self.mean[entry.coordinate, 0],
                factor, n
            )

    cdef void add_item(self, int row, int j, const double *factor, int n) noexcept nogil:
        cdef const size_t *offset = &self.offset[j, 0]
        cdef double[BATCH] if_answered
        cdef size_t in_all = NO_ANSWER, in_any = 0
        cdef int k, place
        for place in range(self.walker.walk.n):
            in_all &= offset[place]
            in_any |= offset[place]
        if in_all == NO_ANSWER:
            return
        for place in range(n if in_any == NO_ANSWER else 0):
            if_answered[place] = factor[place] * (offset[place] != NO_ANSWER)
        for k in range(self.model.layout.n_classes):
            if self.walker.may_belong(k):
                self.add_cell(row, k, j, &if_answered[0] if in_any == NO_ANSWER else factor, n)

    cdef void add_marginals(self, int row, const double *weight) noexcept nogil:
        """From this row on, a row per visited pattern: the posterior mean of its complete score."""
        cdef Walk *walk = &self.walker.walk
        cdef size_t[BATCH] at_start
        cdef double[BATCH] factor
        cdef int j, k, place, n = whole_lines(walk.n)
        for place in range(n):
            factor[place] = weight[place] / walk.total[place] if place < walk.n else 0.0
            at_start[place] = 0
        for j in range(self.model.layout.n_items):
            self.add_item(row, j, factor, n)
        if self.model.regression is not None:
            for place in range(walk.n):
                self.model.regression.add_score(
                    walk.pattern[place], weight[place], &self.in_tile[0],
                    self.tile.at(0, row + place)
                )
            return
        # The level's factor is all ones, so these sums are each class's share of the total.
        for k in range(walk.n_classes):
            if self.walker.may_belong(k):
                self.walker.passes.mean_scores(
                    walk, k, self.factor[LEVEL], self.factor[LEVEL], at_start,
                    &self.mean[0, 0], NULL
                )
                self.tile.add_membership(self.model, row, k, &self.mean[0, 0], factor, n)

    cdef Py_ssize_t add_batch(
        self, const int32_t[::1] pattern, const double[::1] factor, Py_ssize_t first
    ) except -1 nogil:
        """A new row for as many patterns from `first` as make a batch. Returns where they end."""
        cdef Py_ssize_t end = first
        self.walker.walk.n = 0
        while end < pattern.shape[0] and self.walker.takes(pattern[end]):
            end += 1
        cdef unsigned int mode = flush_denormals()
        self.visit()
        self.add_marginals(self.tile.new_rows(end - first), &factor[first])
        restore_denormals(mode)
        self.model.note_work(self.walker, BATCH * (
            <double> self.tile.size * self.tile.size + self.model.width * self.model.layout.n_items
        ))
        return end
