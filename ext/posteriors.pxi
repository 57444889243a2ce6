# Each respondent's posterior class probabilities and ability.

from libc.math cimport sqrt

import numpy as np


cdef check_range(Likelihood model, Py_ssize_t first, Py_ssize_t end, bint may_be_single=False):
    if not model.n_e_steps or not 0 <= first <= end <= model.data.n_patterns:
        raise ValueError("run an E-step first, and give a range of its patterns")
    if model.single and not may_be_single:
        raise ValueError("run an E-step in double precision first")


cdef void summarise(Likelihood model, Walker walker, int place, double *out) noexcept nogil:
    cdef int n_classes = model.layout.n_classes, k, q
    cdef double weight, ability, scale, share, total = 0.0, mean = 0.0, square = 0.0
    cdef const double *posterior
    for k in range(n_classes):
        if not walker.may_belong(k):
            continue
        posterior = walker.posterior_of(place, k)
        share, scale = 0.0, 1.0 / model.inverse_scale[k]
        for q in range(walker.walk.low[k], walker.walk.high[k]):
            weight = posterior[q]
            ability = model.x[model.layout.location + k] + scale * model.curves.node[q]
            share += weight
            mean += weight * ability
            square += weight * ability * ability
        out[k] = share
        total += share
    for k in range(n_classes):
        out[k] /= total
    mean /= total
    out[n_classes] = mean
    out[n_classes + 1] = sqrt(max(square / total - mean * mean, 0.0))


def posterior_summaries(Likelihood model not None, Py_ssize_t first, Py_ssize_t end):
    """Per pattern, at the last E-step: class probabilities, then the ability's mean and sd."""
    check_range(model, first, end)
    cdef double[:, ::1] out = np.zeros((end - first, model.layout.n_classes + 2))
    cdef Walker walker = Walker(model, False)
    cdef Py_ssize_t i = first
    cdef int place
    cdef unsigned int mode
    with nogil:
        while i < end:
            mode = flush_denormals()
            i = walker.take_batch(i, end)
            walker.passes.walk(&walker.walk)
            for place in range(walker.walk.n):
                summarise(model, walker, place, &out[walker.walk.pattern[place] - first, 0])
            restore_denormals(mode)
            model.note_work(walker, <double> BATCH * model.width * (model.data.most_entries + 10))
    return np.asarray(out)
