# A first guess at the inverse Hessian, which the quasi-Newton updates then correct.
#
# It is a symmetric Gauss-Seidel sweep over the complete-data information, plus a term for each
# direction in which that, and so plain EM, would take steps that are far too short.

from libc.math cimport exp

# Where classes overlap more than this, the log-likelihood is too far from quadratic for long steps.
cdef double LEAST_RELIABILITY = 0.3


cdef void precondition(
    Quadratic quadratic, const double *active, double *vector
) noexcept nogil:
    """Multiply the vector by the guess, among the active parameters."""
    cdef const Layout *layout = &quadratic.model.layout
    cdef int turn, p, k
    cdef double reliability
    quadratic.clear()
    for turn in range(2 * layout.size):
        p = turn if turn < layout.size else 2 * layout.size - 1 - turn
        if active[p] and quadratic.moves_cells(p):
            quadratic.move(p, (vector[p] - quadratic.drift(p)) / quadratic.curvature[p])
        elif active[p]:
            quadratic.step[p] = vector[p] / quadratic.curvature[p]
    for k in range(layout.n_classes):
        reliability = clip(quadratic.model.reliability(k), LEAST_RELIABILITY, 1.0) if k else 1.0
        add_class_sampling(quadratic, k, reliability, vector)
        if k:
            add_contrasts(quadratic, k, reliability, active, vector)
        if active[layout.location + k]:
            add_recentring(quadratic, k, active, vector)
    add_reference_sampling(quadratic, active, vector)
    for p in range(layout.size):
        vector[p] = quadratic.step[p] if active[p] else 0.0


cdef inline void add_class_sampling(
    Quadratic quadratic, int k, double reliability, const double *vector
) noexcept nogil:
    """Complete data includes each ability's rank in its class, and hides the class's variance."""
    cdef const Layout *layout = &quadratic.model.layout
    cdef double size = (quadratic.model.class_size[k] + 1.0) * reliability
    cdef double scale = exp(quadratic.model.x[layout.log_scale + k])
    quadratic.step[layout.location + k] += vector[layout.location + k] * scale * scale / size
    quadratic.step[layout.log_scale + k] += vector[layout.log_scale + k] * 0.5 / size


cdef inline void add_contrasts(
    Quadratic quadratic, int k, double reliability, const double *active, const double *vector
) noexcept nogil:
    """Complete data includes the classes, so it overstates what is known of their differences.

    A shift moves against its item's threshold, which keeps the item's mean over the classes.
    """
    cdef const Layout *layout = &quadratic.model.layout
    cdef double *step = &quadratic.step[0]
    cdef double slope, prior, own, follow, along
    cdef int j, shift, threshold, odds = layout.log_odds + k
    if active[odds]:
        step[odds] += vector[odds] / quadratic.curvature[odds] * (1.0 / reliability - 1.0)
    for j in range(layout.n_items):
        shift, threshold = layout.shift + k * layout.n_items + j, layout.threshold + j
        slope, prior = quadratic.model.x[layout.slope + j], quadratic.penalty.precision[shift]
        if not active[shift] or slope == 0.0:
            continue
        own, follow, along = quadratic.curvature[shift] - prior, 0.0, vector[shift]
        if active[threshold]:
            follow = -own / (quadratic.curvature[threshold] * slope)
            own *= max(1.0 + follow / slope, 0.0)
            along += follow * vector[threshold]
        along *= 1.0 / (reliability * own + prior + 1.0) - 1.0 / (own + prior + 1.0)
        step[shift] += along
        step[threshold] += follow * along


cdef inline void add_recentring(
    Quadratic quadratic, int k, const double *active, const double *vector
) noexcept nogil:
    """When a class's location and shifts move together, only its anchors resist."""
    cdef const Layout *layout = &quadratic.model.layout
    cdef int j, first = layout.shift + k * layout.n_items
    cdef double along = vector[layout.location + k], curvature = 1.0
    for j in range(layout.n_items):
        if active[first + j]:
            along += vector[first + j]
            curvature += quadratic.penalty.precision[first + j] + quadratic.penalty.lasso[first + j]
        else:
            curvature += quadratic.model.complete_curvature(first + j)
    quadratic.step[layout.location + k] += along / curvature
    for j in range(layout.n_items):
        quadratic.step[first + j] += along / curvature


cdef inline void add_reference_sampling(
    Quadratic quadratic, const double *active, const double *vector
) noexcept nogil:
    """The reference class varies too, but it stays put, so everything else moves instead."""
    cdef const Layout *layout = &quadratic.model.layout
    cdef const double *x = &quadratic.model.x[0]
    cdef double size = quadratic.model.class_size[0] + 1.0, scale = exp(x[layout.log_scale])
    cdef double along_location = 0.0, along_scale = 0.0
    cdef bint slopes = False
    cdef int p
    for p in range(layout.slope, layout.slope + layout.n_items):
        slopes |= active[p] != 0.0
    for p in range(layout.size):
        along_location += vector[p] * moved_by_location(layout, x, p)
        along_scale += vector[p] * moved_by_scale(layout, x, p)
    along_location *= scale * scale / size
    along_scale *= 0.5 / size if slopes else 0.0
    for p in range(layout.size):
        quadratic.step[p] += (
            along_location * moved_by_location(layout, x, p)
            + along_scale * moved_by_scale(layout, x, p)
        )


cdef inline bint within(int p, int first, int length) noexcept nogil:
    return first <= p < first + length


cdef inline double moved_by_location(const Layout *layout, const double *x, int p) noexcept nogil:
    if within(p, layout.threshold, layout.n_items):
        return x[layout.slope + p - layout.threshold]
    return <double> within(p, layout.location + 1, layout.n_classes - 1)


cdef inline double moved_by_scale(const Layout *layout, const double *x, int p) noexcept nogil:
    if within(p, layout.slope, layout.n_items):
        return x[p]
    if within(p, layout.shift, layout.n_classes * layout.n_items):
        return -x[p]
    if within(p, layout.location, layout.n_classes):
        return -x[p]
    if within(p, layout.testlet_sd, layout.n_testlets):
        return -x[p]
    if within(p, layout.ability, layout.n_ability):
        return -x[p]
    return -<double> within(p, layout.log_scale, layout.n_classes)
