# Whole iterations: proximal EM steps, then quasi-Newton steps that fall back on EM when they fail.
# No step is kept unless it lowers the penalised objective.

cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np


cdef enum:
    MEMORY = 16
    MOST_BACKTRACKS = 6


cdef struct Limits:
    int em_steps
    int most_steps
    double tolerance
    double hopeless


@cython.final
cdef class Solver:
    cdef Likelihood model
    cdef Penalty penalty
    cdef Quadratic quadratic
    cdef int size, padded, n_pairs, n_steps
    cdef bint single
    cdef double objective, loglik, longest_step
    cdef double[::1] store, trace
    # Parts of the store. Views of them would cost as much as an iteration, and under the GIL.
    cdef double *x
    cdef double *gradient
    cdef double *violation
    cdef double *direction
    cdef double *trial
    cdef double *active  # 1 or 0
    cdef double *moves[MEMORY]
    cdef double *changes[MEMORY]

    def __init__(self, Likelihood model, Penalty penalty):
        self.model, self.penalty, self.size = model, penalty, model.layout.size
        self.quadratic = Quadratic(model, penalty)
        self.padded, self.longest_step = whole_lines(self.size), LONGEST_STEP
        self.store = np.zeros((6 + 2 * MEMORY) * self.padded)
        cdef int slot
        self.x, self.gradient, self.violation = self.row(0), self.row(1), self.row(2)
        self.direction, self.trial, self.active = self.row(3), self.row(4), self.row(5)
        for slot in range(MEMORY):
            self.moves[slot], self.changes[slot] = self.row(6 + slot), self.row(6 + MEMORY + slot)

    cdef inline double *row(self, Py_ssize_t number) noexcept:
        return &self.store[number * self.padded]

    cdef double try_point(self) except? -1.0 nogil:
        self.model.e_step(self.trial, True, self.single)
        return self.penalty.value(self.trial) - self.model.loglik

    cdef void accept(self, double objective) noexcept nogil:
        """Move to the trial point, and remember how the gradient changed on the way."""
        cdef int p, slot = self.n_pairs % MEMORY
        cdef double gradient
        for p in range(self.size):
            gradient = self.penalty.pull(p, self.trial[p]) - self.model.gradient[p]
            self.moves[slot][p] = self.trial[p] - self.x[p]
            self.changes[slot][p] = gradient - self.gradient[p]
            self.x[p] = self.trial[p]
            self.gradient[p] = gradient
            self.violation[p] = self.penalty.violation(p, self.x[p], gradient)
        self.n_pairs += 1
        self.objective, self.loglik = objective, self.model.loglik
        self.single = self.model.single  # floats that ran out of range here would do so again
        self.quadratic.refresh()

    cdef double distance_from_optimality(self) noexcept nogil:
        """The most that any one parameter could gain, by the complete-data curvature."""
        cdef double worst = 0.0
        cdef int p
        for p in range(self.size):
            if self.penalty.frees(p):
                worst = max(worst, 0.5 * self.violation[p] ** 2 / self.quadratic.curvature[p])
        return worst

    cdef inline double dot(self, const double *a, const double *b) noexcept nogil:
        return loops.masked_dot(a, b, self.active, self.padded)

    cdef inline void add_to_direction(self, double factor, const double *a) noexcept nogil:
        loops.add_products(self.direction, factor, self.active, a, self.padded)

    cdef void limited_memory_direction(self) noexcept nogil:
        cdef double[MEMORY] curvature
        cdef double[MEMORY] share
        cdef double *direction = self.direction
        cdef int p, pair, slot, oldest = max(0, self.n_pairs - MEMORY)
        for p in range(self.size):
            direction[p] = -self.violation[p] if self.active[p] else 0.0
        for pair in range(self.n_pairs - 1, oldest - 1, -1):
            slot = pair % MEMORY
            curvature[slot] = self.dot(self.moves[slot], self.changes[slot])
            if curvature[slot] > 1e-14:
                share[slot] = self.dot(self.moves[slot], direction) / curvature[slot]
                self.add_to_direction(-share[slot], self.changes[slot])
        precondition(self.quadratic, self.active, direction)
        for pair in range(oldest, self.n_pairs):
            slot = pair % MEMORY
            if curvature[slot] > 1e-14:
                self.add_to_direction(
                    share[slot] - self.dot(self.changes[slot], direction) / curvature[slot],
                    self.moves[slot]
                )

    cdef inline bint is_held(self, int p) noexcept nogil:
        """Whether the parameter sits on a bound or on the lasso's kink."""
        return (
            self.x[p] <= self.penalty.lower[p] or self.x[p] >= self.penalty.upper[p]
            or self.x[p] == 0.0 and self.penalty.lasso[p] > 0.0
        )

    cdef double choose_direction(self) noexcept nogil:
        """Set the direction, and return the descent that it promises."""
        cdef int p, _
        cdef bint settled
        for p in range(self.size):
            self.active[p] = self.violation[p] != 0.0 or not self.is_held(p)
        for _ in range(3):
            self.limited_memory_direction()
            settled = True
            for p in range(self.size):
                if self.is_held(p) and self.direction[p] * self.violation[p] > 0.0:
                    self.active[p] = self.direction[p] = 0.0
                    settled = False
            if settled:
                break
        return -0.5 * self.dot(self.direction, self.violation)

    cdef int quasi_newton_step(self) except -1 nogil:
        cdef double length = 1.0, slope, objective
        cdef int p, attempt
        for p in range(self.size):
            if length * fabs(self.direction[p]) > self.longest_step:
                length = self.longest_step / fabs(self.direction[p])
        for attempt in range(MOST_BACKTRACKS):
            slope = 0.0
            for p in range(self.size):
                self.trial[p] = self.penalty.bounded(p, self.x[p] + length * self.direction[p])
                if self.penalty.lasso[p] > 0.0 and self.trial[p] * self.x[p] < 0.0:
                    self.trial[p] = 0.0
                slope += self.violation[p] * (self.trial[p] - self.x[p])
            if not slope < 0.0:
                length *= 0.3
                continue
            objective = self.try_point()
            if objective <= self.objective + SUFFICIENT_DESCENT * slope:
                # A step that was cut short, and gained what it promised, earns a longer one.
                if not attempt and length < 1.0 and objective <= self.objective + 0.75 * slope:
                    self.longest_step *= 2.0
                else:
                    self.longest_step = max(LONGEST_STEP, 0.5 * self.longest_step)
                self.accept(objective)
                return True
            length *= clip(-0.5 * slope / (objective - self.objective - slope), 0.1, 0.5)
        self.model.e_step(self.x, True, self.single)
        return False

    cdef int em_step(self) except -1 nogil:
        cdef double objective
        if not self.quadratic.m_step(self.trial):
            return False
        objective = self.try_point()
        if objective < self.objective:
            self.accept(objective)
            return True
        self.model.e_step(self.x, True, self.single)
        return False

    cdef int run(self, Limits limits) except -1 nogil:
        """Iterate from `trial`; return whether the optimality conditions were met."""
        cdef double promised, tolerance, last_gain = INFINITY
        cdef bint moved = True
        self.accept(self.try_point())
        self.n_pairs = 0
        self.trace[0] = self.objective
        # Rounding in a long sum hides any gain smaller than this.
        tolerance = max(limits.tolerance, 2e-14 * fabs(self.objective))
        while self.n_steps < limits.most_steps:
            if self.n_steps < limits.em_steps:
                moved = self.em_step()
                self.n_pairs = 0
            else:
                promised = self.choose_direction()
                if promised < tolerance and self.distance_from_optimality() < tolerance:
                    return True
                if self.objective - 4.0 * max(promised, last_gain) > limits.hopeless:
                    return False
                moved = promised > 0.0 and self.quasi_newton_step()
                if not moved:
                    self.n_pairs = 0
                    moved = self.em_step()
            if not moved:
                break
            self.n_steps += 1
            self.trace[self.n_steps] = self.objective
            last_gain = self.trace[self.n_steps - 1] - self.objective
        return self.distance_from_optimality() < (tolerance if moved else max(tolerance, 1e-6))


def minimise(
    Likelihood model not None, Penalty penalty not None, const double[::1] start, *,
    int em_steps, int most_steps, double tolerance, double hopeless=INFINITY, bint single=False
):
    """Minimise -loglik + penalty from `start`, without the GIL.

    The first `em_steps` iterations are plain proximal EM.
    The run ends early if it looks unable to get below `hopeless`.
    `single` is passed on to the E-steps.
    Returns the parameters, their log-likelihood, whether they meet the optimality conditions,
    and the objective before and after each iteration.
    """
    if not start.shape[0] == penalty.size == model.layout.size or most_steps < 1:
        raise ValueError("give a start and a penalty per parameter, and allow at least one step")
    cdef Solver solver = Solver(model, penalty)
    cdef Limits limits = Limits(em_steps, most_steps, tolerance, hopeless)
    cdef int p, converged
    solver.single, solver.trace = single, np.empty(most_steps + 1)
    with nogil:
        for p in range(solver.size):
            solver.trial[p] = penalty.bounded(p, start[p])
        converged = solver.run(limits)
    x = solver.store.base[:solver.size].copy()
    return x, solver.loglik, bool(converged), solver.trace.base[:solver.n_steps + 1]
