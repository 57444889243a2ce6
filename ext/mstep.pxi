# The proximal M-step: lower -Q + penalty, with the expected counts of the last E-step held fixed.

cimport cython
from libc.math cimport exp, fabs, log

import numpy as np


cdef enum:
    MOST_HALVINGS = 30

cdef double SUFFICIENT_DESCENT = 1e-4
cdef double LONGEST_STEP = 1.0


@cython.final
cdef class Penalty:
    """Bounds on x, and sum(lasso * |x| + precision * (x - centre)^2 / 2). Equal bounds fix it."""

    cdef const double[::1] lower, upper, lasso, precision, centre
    cdef Py_ssize_t size

    def __init__(
        self, const double[::1] lower, const double[::1] upper, const double[::1] lasso,
        const double[::1] precision, const double[::1] centre
    ):
        self.size = lower.shape[0]
        if not (
            self.size == upper.shape[0] == lasso.shape[0] == precision.shape[0] == centre.shape[0]
        ):
            raise ValueError("each part of a penalty needs one value per parameter")
        self.lower, self.upper, self.lasso = lower, upper, lasso
        self.precision, self.centre = precision, centre

    cdef inline bint frees(self, Py_ssize_t p) noexcept nogil:
        return self.lower[p] < self.upper[p]

    cdef inline double pull(self, Py_ssize_t p, double value) noexcept nogil:
        """The gradient of the smooth part."""
        return self.precision[p] * (value - self.centre[p])

    cdef double value(self, const double *x) noexcept nogil:
        cdef double total = 0.0
        cdef Py_ssize_t p
        for p in range(self.size):
            if self.frees(p):
                total += self.lasso[p] * fabs(x[p])
                total += 0.5 * self.pull(p, x[p]) * (x[p] - self.centre[p])
        return total

    cdef inline double bounded(self, Py_ssize_t p, double value) noexcept nogil:
        return clip(value, self.lower[p], self.upper[p])

    cdef inline double proximal(self, Py_ssize_t p, double target, double step) noexcept nogil:
        """Soft-threshold the target, then keep it within bounds."""
        cdef double threshold = step * self.lasso[p]
        return self.bounded(p, target - clip(target, -threshold, threshold))

    cdef inline double violation(self, Py_ssize_t p, double value, double gradient) noexcept nogil:
        """The smallest subgradient, given the smooth gradient: zero exactly at an optimum."""
        if value == 0.0:
            gradient -= clip(gradient, -self.lasso[p], self.lasso[p])
        else:
            gradient += self.lasso[p] if value > 0.0 else -self.lasso[p]
        if value <= self.lower[p] and gradient > 0.0 or value >= self.upper[p] and gradient < 0.0:
            return 0.0
        return gradient


@cython.final
cdef class Quadratic:
    """The quadratic model of -Q + smooth penalty, for moving one parameter at a time."""

    cdef Likelihood model
    cdef Penalty penalty
    cdef double[::1] curvature, level, tilt, step

    def __init__(self, Likelihood model, Penalty penalty):
        self.model, self.penalty = model, penalty
        self.curvature, self.step, self.level, self.tilt = np.zeros((4, model.at.size))

    cdef void refresh(self) noexcept nogil:
        """Find each free parameter's curvature at the last E-step."""
        cdef int p, t
        cdef double total, share
        cdef Term term
        for p in range(self.model.at.size):
            if not self.penalty.frees(p):
                continue
            total = self.penalty.precision[p] + 1e-8
            for t in range(self.model.n_terms(p)):
                term = self.model.term(p, t)
                total += cell_product(&self.model.cells[term.cell], term, term)
            if p >= self.model.at.logit:
                share = self.model.proportion[p - self.model.at.logit]
                total += self.model.data.total_weight * share * (1.0 - share)
            self.curvature[p] = total

    cdef void clear(self) noexcept nogil:
        cdef int p
        for p in range(self.model.at.size):
            self.step[p] = self.level[p] = self.tilt[p] = 0.0

    cdef double drift(self, int p) noexcept nogil:
        """How much the moves so far have changed the gradient in parameter p."""
        cdef double total = self.penalty.precision[p] * self.step[p]
        cdef int t
        cdef Term term
        for t in range(self.model.n_terms(p)):
            term = self.model.term(p, t)
            total += self.level[term.cell] * term.level + self.tilt[term.cell] * term.tilt
        return total

    cdef void move(self, int p, double change) noexcept nogil:
        cdef int t
        cdef Term term
        cdef const Cell *cell
        self.step[p] += change
        for t in range(self.model.n_terms(p)):
            term = self.model.term(p, t)
            cell = &self.model.cells[term.cell]
            self.level[term.cell] += change * (
                cell.level_level * term.level + cell.level_tilt * term.tilt
            )
            self.tilt[term.cell] += change * (
                cell.level_tilt * term.level + cell.tilt_tilt * term.tilt
            )

    cdef double expected_deviance(self, const double *x) noexcept nogil:
        """-Q at x, less a constant."""
        cdef Layout at = self.model.at
        cdef int j, k, q, n_nodes = self.model.n_nodes
        cdef Py_ssize_t width = self.model.width
        cdef const double *counts
        cdef double total = 0.0, odds = 0.0, level, tilt
        cdef Curve curve
        for k in range(at.n_classes):
            odds += exp(x[at.logit + k])
            total -= self.model.class_size[k] * x[at.logit + k]
            for j in range(at.n_items):
                counts = &self.model.first_walker.counts[2 * j * width + k * n_nodes]
                level = self.model.predictor(x, j, k, x[at.location + k])
                tilt = x[at.slope + j] * exp(x[at.log_scale + k])
                for q in range(n_nodes):
                    if counts[q] + counts[width + q] > 0.0:
                        curve = curve_at(self.model.link, level + tilt * self.model.node[q], True)
                        total -= counts[q] * curve.log_wrong + counts[width + q] * curve.log_right
        return total + self.model.data.total_weight * log(odds)

    cdef bint m_step(self, double *out) noexcept nogil:
        """Write better parameters than the last E-step's to `out`; False if there are none."""
        cdef const double *x = &self.model.x[0]
        cdef const double *gradient = &self.model.gradient[0]
        cdef Layout at = self.model.at
        cdef int p, _
        cdef double here, slope, target, start, promised, length = 1.0
        self.clear()
        for _ in range(2):
            for p in range(at.logit):
                if self.penalty.frees(p):
                    here = x[p] + self.step[p]
                    slope = self.penalty.pull(p, x[p]) - gradient[p] + self.drift(p)
                    target = self.penalty.proximal(
                        p, here - slope / self.curvature[p], 1.0 / self.curvature[p]
                    )
                    target = clip(target, x[p] - LONGEST_STEP, x[p] + LONGEST_STEP)
                    self.move(p, target - here)
                    self.step[p] = target - x[p]
        for p in range(at.logit, at.size):
            if not self.penalty.frees(p):
                continue
            if self.penalty.precision[p] > 0.0:
                target = x[p] + (gradient[p] - self.penalty.pull(p, x[p])) / self.curvature[p]
            else:
                target = x[at.logit] + log(
                    (self.model.class_size[p - at.logit] + 1e-300)
                    / (self.model.class_size[0] + 1e-300)
                )
            self.step[p] = self.penalty.bounded(p, target) - x[p]

        promised = 0.0
        for p in range(at.size):
            promised += (self.penalty.pull(p, x[p]) - gradient[p]) * self.step[p]
            promised += self.penalty.lasso[p] * (fabs(x[p] + self.step[p]) - fabs(x[p]))
        start = self.expected_deviance(x) + self.penalty.value(x)
        for _ in range(MOST_HALVINGS):
            for p in range(at.size):
                out[p] = self.penalty.bounded(p, x[p] + length * self.step[p])
            if self.expected_deviance(out) + self.penalty.value(out) < (
                start + SUFFICIENT_DESCENT * length * min(promised, 0.0)
            ):
                return True
            length *= 0.5
        return False
