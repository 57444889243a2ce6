# A first guess at the inverse Hessian, which the quasi-Newton updates then correct.

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

import numpy as np


@cython.final
cdef class Metric:
    """Score products where a dense matrix is affordable, and the M-step's curvature elsewhere."""

    cdef Likelihood model
    cdef Quadratic quadratic
    cdef ScoreSum scores
    cdef int32_t[::1] free, factored
    cdef double[:, ::1] factor
    cdef double[::1] work
    cdef int n_factored
    cdef double spacing
    cdef bint ready

    def __init__(self, Quadratic quadratic, free, bint dense, const double[:, ::1] information):
        self.quadratic, self.model = quadratic, quadratic.model
        self.free = free.astype(np.int32)
        cdef Py_ssize_t size = self.free.shape[0], a, b
        if not dense and information is None:
            return
        self.scores = ScoreSum(self.model, free)
        self.factor = np.empty((size, size))
        self.factored = np.empty(size, np.int32)
        self.work = np.empty(size)
        self.n_factored = -1
        if self.model.data.n_patterns > 60 * size:
            self.spacing = self.model.data.total_weight / (30 * size)
        if information is not None:
            if not information.shape[0] == information.shape[1] == size:
                raise ValueError("the information needs a row and a column per free parameter")
            for a in range(size):
                for b in range(a, size):
                    self.scores.products[a * self.scores.width + b] = information[a, b]
            self.ready = True

    cdef int refresh(self) except -1 nogil:
        """Measure the score products at the last E-step."""
        memset(&self.scores.products[0], 0, self.scores.products.shape[0] * sizeof(double))
        self.scores.add(
            0, self.model.data.n_patterns, &self.model.data.weight[0], self.spacing, False
        )
        self.ready = True
        self.n_factored = -1
        return 0

    cdef void solve(self, const unsigned char *active, double *vector) noexcept nogil:
        """Multiply the vector by the inverse, among the active parameters."""
        if self.ready:
            self.solve_dense(active, vector)
        else:
            self.solve_sparse(active, vector)

    cdef void factorise(self, const unsigned char *active) noexcept nogil:
        """Find the Cholesky factor, unless the same parameters were active last time."""
        cdef int a, b, c, p, n = 0
        cdef bint same = True
        cdef double total, damping
        cdef double *row
        cdef const double *other
        for a in range(<int> self.free.shape[0]):
            if active[self.free[a]]:
                same = same and n < self.n_factored and self.factored[n] == a
                self.factored[n] = a
                n += 1
        if same and n == self.n_factored:
            return
        self.n_factored = n
        for a in range(n):
            p = self.free[self.factored[a]]
            # Mixtures have flat directions; a little damping keeps steps along them finite.
            damping = 1e-4 * self.quadratic.curvature[p] + 0.05
            row = &self.factor[a, 0]
            for b in range(a + 1):
                other = &self.factor[b, 0]
                total = self.scores.products[self.factored[b] * self.scores.width + self.factored[a]]
                for c in range(b):
                    total -= row[c] * other[c]
                if b < a:
                    row[b] = total / other[b]
                else:
                    row[a] = sqrt(max(total, 0.0) + self.quadratic.penalty.precision[p] + damping)

    cdef void solve_dense(self, const unsigned char *active, double *vector) noexcept nogil:
        cdef int a, b
        cdef double total
        self.factorise(active)
        for a in range(self.n_factored):
            total = vector[self.free[self.factored[a]]]
            for b in range(a):
                total -= self.factor[a, b] * self.work[b]
            self.work[a] = total / self.factor[a, a]
        for a in range(self.n_factored - 1, -1, -1):
            total = self.work[a] / self.factor[a, a]
            vector[self.free[self.factored[a]]] = total
            for b in range(a):
                self.work[b] -= self.factor[a, b] * total

    cdef void solve_sparse(self, const unsigned char *active, double *vector) noexcept nogil:
        """A symmetric Gauss-Seidel sweep over the complete-data information, plus what it lacks.

        That information treats each ability's place in its class as known. The sampling variance
        of a class's location and scale is therefore added, or those would converge slowly.
        """
        cdef Layout at = self.model.at
        cdef const double *x = &self.model.x[0]
        cdef double *step = &self.quadratic.step[0]
        cdef int turn, p, k
        cdef double size, along_location = 0.0, along_scale = 0.0
        self.quadratic.clear()
        for turn in range(2 * at.logit):
            p = turn if turn < at.logit else 2 * at.logit - 1 - turn
            if active[p]:
                self.quadratic.move(
                    p, (vector[p] - self.quadratic.drift(p)) / self.quadratic.curvature[p]
                )
        for k in range(at.n_classes):
            size = self.model.class_size[k] + 1.0
            step[at.location + k] += vector[at.location + k] * self.model.scale[k] ** 2 / size
            step[at.log_scale + k] += vector[at.log_scale + k] * 0.5 / size
            if active[at.logit + k]:
                step[at.logit + k] = vector[at.logit + k] / self.quadratic.curvature[at.logit + k]
        # The reference class stays put, so everything else moves instead.
        size = self.model.class_size[0] + 1.0
        for p in range(at.logit):
            along_location += vector[p] * moved_by_location(at, x, p)
            along_scale += vector[p] * moved_by_scale(at, x, p)
        along_location *= self.model.scale[0] ** 2 / size
        along_scale *= 0.5 / size if active[at.slope] else 0.0
        for p in range(at.size):
            if active[p]:
                vector[p] = (
                    step[p] + along_location * moved_by_location(at, x, p)
                    + along_scale * moved_by_scale(at, x, p)
                )


cdef inline double moved_by_location(Layout at, const double *x, int p) noexcept nogil:
    return x[at.slope + p] if p < at.slope else <double> (at.location < p < at.log_scale)


cdef inline double moved_by_scale(Layout at, const double *x, int p) noexcept nogil:
    if p < at.slope or p >= at.logit:
        return 0.0
    return x[p] if p < at.shift else -x[p] if p < at.log_scale else -1.0
