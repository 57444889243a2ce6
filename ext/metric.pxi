# A first guess at the inverse Hessian, which the quasi-Newton updates then correct.
#
# It is a symmetric Gauss-Seidel sweep over the complete-data information, plus a term for each
# direction in which that, and so plain EM, would take steps that are far too short.


cdef void precondition(
    Quadratic quadratic, const unsigned char *active, double *vector
) noexcept nogil:
    """Multiply the vector by the guess, among the active parameters."""
    cdef Layout at = quadratic.model.at
    cdef int turn, p, k
    quadratic.clear()
    for turn in range(2 * at.logit):
        p = turn if turn < at.logit else 2 * at.logit - 1 - turn
        if active[p]:
            quadratic.move(p, (vector[p] - quadratic.drift(p)) / quadratic.curvature[p])
    for k in range(at.n_classes):
        add_class_sampling(quadratic, k, active, vector)
        if active[at.location + k]:
            add_recentring(quadratic, k, active, vector)
    add_reference_sampling(quadratic, active, vector)
    for p in range(at.size):
        vector[p] = quadratic.step[p] if active[p] else 0.0


cdef inline void add_class_sampling(
    Quadratic quadratic, int k, const unsigned char *active, const double *vector
) noexcept nogil:
    """Complete data includes each ability's rank in its class, and hides the class's variance."""
    cdef Layout at = quadratic.model.at
    cdef double size = quadratic.model.class_size[k] + 1.0, scale = quadratic.model.scale[k]
    quadratic.step[at.location + k] += vector[at.location + k] * scale * scale / size
    quadratic.step[at.log_scale + k] += vector[at.log_scale + k] * 0.5 / size
    if active[at.logit + k]:
        quadratic.step[at.logit + k] = vector[at.logit + k] / quadratic.curvature[at.logit + k]


cdef inline void add_recentring(
    Quadratic quadratic, int k, const unsigned char *active, const double *vector
) noexcept nogil:
    """When a class's location and shifts move together, only its anchors resist."""
    cdef Layout at = quadratic.model.at
    cdef int j, first = at.shift + k * at.n_items
    cdef double along = vector[at.location + k], curvature = 1.0, slope
    for j in range(at.n_items):
        if active[first + j]:
            along += vector[first + j]
            curvature += quadratic.penalty.precision[first + j] + quadratic.penalty.lasso[first + j]
        else:
            slope = quadratic.model.x[at.slope + j]
            curvature += quadratic.model.cells[k * at.n_items + j].level_level * slope * slope
    quadratic.step[at.location + k] += along / curvature
    for j in range(at.n_items):
        quadratic.step[first + j] += along / curvature


cdef inline void add_reference_sampling(
    Quadratic quadratic, const unsigned char *active, const double *vector
) noexcept nogil:
    """The reference class varies too, but it stays put, so everything else moves instead."""
    cdef Layout at = quadratic.model.at
    cdef const double *x = &quadratic.model.x[0]
    cdef double size = quadratic.model.class_size[0] + 1.0, scale = quadratic.model.scale[0]
    cdef double along_location = 0.0, along_scale = 0.0
    cdef int p
    for p in range(at.logit):
        along_location += vector[p] * moved_by_location(at, x, p)
        along_scale += vector[p] * moved_by_scale(at, x, p)
    along_location *= scale * scale / size
    along_scale *= 0.5 / size if active[at.slope] else 0.0
    for p in range(at.logit):
        quadratic.step[p] += (
            along_location * moved_by_location(at, x, p) + along_scale * moved_by_scale(at, x, p)
        )


cdef inline double moved_by_location(Layout at, const double *x, int p) noexcept nogil:
    return x[at.slope + p] if p < at.slope else <double> (at.location < p < at.log_scale)


cdef inline double moved_by_scale(Layout at, const double *x, int p) noexcept nogil:
    if p < at.slope:
        return 0.0
    return x[p] if p < at.shift else -x[p] if p < at.log_scale else -1.0
