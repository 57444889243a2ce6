# Each respondent's posterior class probabilities and ability.

from libc.math cimport exp, sqrt

import numpy as np


cdef inline bint may_belong(const Walk *walk, Py_ssize_t i, int k) noexcept nogil:
    return walk.known[i] < 0 or walk.known[i] == k


cdef check_range(Likelihood model, Py_ssize_t first, Py_ssize_t end):
    if not model.n_e_steps or not 0 <= first <= end <= model.data.n_patterns:
        raise ValueError("run an E-step first, and give a range of its patterns")


def posterior_summaries(Likelihood model not None, Py_ssize_t first, Py_ssize_t end):
    """Per pattern, at the last E-step: class probabilities, then the ability's mean and sd."""
    check_range(model, first, end)
    cdef int n_classes = model.layout.n_classes, k, q
    cdef double[:, ::1] out = np.zeros((end - first, n_classes + 2))
    cdef Walker walker = Walker(model, False)
    cdef Walk *walk = &walker.walk
    cdef Py_ssize_t i
    cdef double weight, ability, scale, share, total, mean, square
    cdef unsigned int mode
    with nogil:
        for i in range(first, end):
            mode = flush_denormals()
            loops.walk(walk, i, i + 1)
            total = mean = square = 0.0
            for k in range(n_classes):
                if not may_belong(walk, i, k):
                    continue
                share, scale = 0.0, exp(model.x[model.layout.log_scale + k])
                for q in range(walk.low[k], walk.high[k]):
                    weight = walk.joint[k * walk.n_nodes + q]
                    ability = model.x[model.layout.location + k] + scale * model.curves.node[q]
                    share += weight
                    mean += weight * ability
                    square += weight * ability * ability
                out[i - first, k] = share
                total += share
            for k in range(n_classes):
                out[i - first, k] /= total
            mean /= total
            out[i - first, n_classes] = mean
            out[i - first, n_classes + 1] = sqrt(max(square / total - mean * mean, 0.0))
            restore_denormals(mode)
            model.note_work(walker, <double> model.width * (model.data.most_entries + 10))
    return np.asarray(out)
