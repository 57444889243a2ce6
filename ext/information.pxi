# The three parts of the observed information (Louis's identity), at the last E-step:
#     complete_information - complete_score_products + score_products.
# Alone, score_products is the cheap, never indefinite estimate that steers the search.

cimport cython
from libc.math cimport floor, sqrt
from libc.stdint cimport int8_t, int32_t
from libc.string cimport memset

import numpy as np


cdef enum:
    ROWS_PER_TILE = 48


cdef int32_t[::1] columns_of(Likelihood model, parameters):
    """For each parameter, its place among the chosen ones; the rest go to a spare place."""
    column = np.full(model.at.size, len(parameters), np.int32)
    column[parameters] = np.arange(len(parameters))
    return column


@cython.final
cdef class ScoreSum:
    """A running sum of outer products of score vectors, for some of the parameters."""

    cdef Likelihood model
    cdef Walker walker
    cdef int32_t[::1] column, item
    cdef size_t[::1] offset
    cdef unsigned char[::1] used
    cdef double[::1] tile, products, level, tilt
    cdef Py_ssize_t size, width
    cdef int n_rows, n_answers

    def __init__(self, Likelihood model, parameters):
        self.model = model
        self.walker = Walker(model, False)
        self.column = columns_of(model, parameters)
        self.size = len(parameters)
        self.width = (self.size + LINE) // LINE * LINE
        self.tile = aligned_zeros(ROWS_PER_TILE * self.width)
        self.products = aligned_zeros(self.width * self.width)
        self.used = np.zeros(self.width // LINE, np.uint8)
        self.item = np.zeros(model.at.n_items, np.int32)
        self.offset = np.zeros(model.at.n_items, np.uintp)
        self.level = aligned_zeros(model.at.n_items)
        self.tilt = aligned_zeros(model.at.n_items)

    cdef void visit(self, Py_ssize_t i) noexcept nogil:
        """Find pattern i's posterior and list its answers."""
        cdef const int8_t *pattern = &self.model.data.answers[i, 0]
        cdef int j, n = 0
        loops.walk(&self.walker.walk, i, i + 1)
        for j in range(self.model.at.n_items):
            if pattern[j] >= 0:
                self.item[n] = j
                self.offset[n] = (2 * j + pattern[j]) * self.model.width
                n += 1
        self.n_answers = n

    cdef void add_class(self, int k, double factor, double share) noexcept nogil:
        """Add class k's part of a score to the open row, from `level` and `tilt` per answer."""
        cdef double *row = &self.tile[self.n_rows * self.width]
        cdef const double *x = &self.model.x[0]
        cdef const int32_t *column = &self.column[0]
        cdef Layout at = self.model.at
        cdef int e, j, shift = at.shift + k * at.n_items
        cdef double scale = self.model.scale[k], location = x[at.location + k]
        cdef double level, all_levels = 0.0, all_tilts = 0.0
        cdef bint slopes = column[at.slope] < self.size
        for e in range(self.n_answers):
            j = self.item[e]
            level = factor * self.level[e]
            row[column[j]] -= level
            if slopes:
                row[column[at.slope + j]] += (
                    level * (location - x[shift + j]) + factor * scale * self.tilt[e]
                )
            level *= x[at.slope + j]
            row[column[shift + j]] = -level
            all_levels += level
            all_tilts += x[at.slope + j] * self.tilt[e]
        row[column[at.location + k]] = all_levels
        row[column[at.log_scale + k]] = factor * scale * all_tilts
        row[column[at.logit + k]] += factor * share
        for j in range(at.n_classes):
            row[column[at.logit + j]] -= factor * share * self.model.proportion[j]

    cdef void close_row(self) noexcept nogil:
        self.tile[self.n_rows * self.width + self.size] = 0.0
        self.n_rows += 1
        if self.n_rows == ROWS_PER_TILE:
            self.flush()

    cdef void flush(self) noexcept nogil:
        loops.gram(&self.tile[0], self.n_rows, self.width, &self.used[0], &self.products[0])
        memset(&self.tile[0], 0, self.n_rows * self.width * sizeof(double))
        self.n_rows = 0

    cdef void add_marginal(self, Py_ssize_t i, double weight) noexcept nogil:
        cdef Walk *walk = &self.walker.walk
        cdef int k, q, low
        cdef double share
        for k in range(walk.n_classes):
            if not may_belong(walk, i, k):
                continue
            low = k * walk.n_nodes + walk.low[k]
            loops.item_scores(
                &self.model.score[low], &self.offset[0], self.n_answers, walk.joint + low,
                &self.model.node[walk.low[k]], walk.high[k] - walk.low[k],
                &self.level[0], &self.tilt[0]
            )
            share = 0.0
            for q in range(walk.high[k] - walk.low[k]):
                share += walk.joint[low + q]
            self.add_class(k, sqrt(weight) / walk.total, share)
        self.close_row()

    cdef void add_complete(self, Py_ssize_t i, double weight) noexcept nogil:
        cdef Walk *walk = &self.walker.walk
        cdef const double *score
        cdef int k, q, e
        cdef double posterior
        for k in range(walk.n_classes):
            if not may_belong(walk, i, k):
                continue
            for q in range(walk.low[k], walk.high[k]):
                posterior = walk.joint[k * walk.n_nodes + q] / walk.total
                if posterior < 1e-11:
                    continue
                score = &self.model.score[k * walk.n_nodes + q]
                for e in range(self.n_answers):
                    self.level[e] = score[self.offset[e]]
                    self.tilt[e] = self.level[e] * self.model.node[q]
                self.add_class(k, sqrt(weight * posterior), 1.0)
                self.close_row()

    cdef int add(
        self, Py_ssize_t first, Py_ssize_t end, const double *weight, double spacing, bint complete
    ) except -1 nogil:
        """Add patterns first..end; with a `spacing`, only a systematic sample of their weight."""
        cdef Py_ssize_t i
        cdef double taken, passed = 0.5 * spacing
        cdef unsigned int mode
        self.walker.restart(self.model.logs)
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
                self.add_marginal(i, taken)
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
    cdef ScoreSum total = ScoreSum(model, parameters)
    with nogil:
        total.add(first, end, &weight[0], spacing, complete)
    return total.matrix()


cdef Cell observed_cell(Likelihood model, int j, int k) noexcept nogil:
    """The cell with minus the true second derivatives of Q, in place of their expectation."""
    cdef Cell cell = model.cells[k * model.at.n_items + j]
    cdef const double *counts = &model.first_walker.counts[2 * j * model.width + k * model.n_nodes]
    cdef double node, ability, curvature
    cdef Curve curve
    cdef int q
    cell.level_level = cell.level_tilt = cell.tilt_tilt = 0.0
    for q in range(model.n_nodes):
        node = model.node[q]
        ability = model.x[model.at.location + k] + model.scale[k] * node
        curve = curve_at(model.link, model.predictor(&model.x[0], j, k, ability), False)
        curvature = (
            counts[q] * curve.fall * (curve.fall + curve.bend)
            + counts[model.width + q] * curve.rise * (curve.rise - curve.bend)
        )
        cell.level_level += curvature
        cell.level_tilt += curvature * node
        cell.tilt_tilt += curvature * node * node
    return cell


cdef inline double cell_product(const Cell *cell, Term a, Term b) noexcept nogil:
    return (
        cell.level_level * a.level * b.level + cell.tilt_tilt * a.tilt * b.tilt
        + cell.level_tilt * (a.level * b.tilt + a.tilt * b.level)
    )


def complete_information(Likelihood model not None, parameters):
    """Minus the Hessian of Q at the last E-step, which must have had a gradient."""
    if not model.counting:
        raise ValueError("run an E-step with a gradient first")
    cdef int32_t[::1] column = columns_of(model, parameters)
    cdef Py_ssize_t size = len(parameters)
    cdef double[:, ::1] out = np.zeros((size + 1, size + 1))
    cdef Layout at = model.at
    cdef int j, k, a, b
    cdef int[5] place
    cdef Term[5] term
    cdef double[5] with_slope
    cdef Cell cell
    for k in range(at.n_classes):
        for j in range(at.n_items):
            cell = observed_cell(model, j, k)
            place = [
                j, at.slope + j, at.shift + k * at.n_items + j, at.location + k, at.log_scale + k
            ]
            for a in range(5):
                term[a] = model.term(place[a], k if a < 2 else j)
                place[a] = column[place[a]]
            # Level and tilt are themselves curved: in slope with the rest, and in log scale.
            with_slope = [0.0, 0.0, -cell.level, cell.level, cell.tilt * model.scale[k]]
            for a in range(5):
                for b in range(5):
                    out[place[a], place[b]] += cell_product(&cell, term[a], term[b])
                out[place[a], place[1]] -= with_slope[a]
                out[place[1], place[a]] -= with_slope[a]
            out[place[4], place[4]] -= cell.tilt * term[4].tilt
        for j in range(at.n_classes):
            out[column[at.logit + k], column[at.logit + j]] += (
                model.data.total_weight * model.proportion[k] * ((j == k) - model.proportion[j])
            )
    return np.asarray(out)[:size, :size]
