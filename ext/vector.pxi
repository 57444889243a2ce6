# The vector loops of vector.h, and the choice among instruction sets.

from libc.stdint cimport int8_t, int32_t, int64_t

import numpy as np


cdef extern from "vector.h" nogil:
    enum:
        LINE
        BATCH
        MOST_FACTORS
        MOST_LAYERS
        MOST_CATEGORIES
        TILE_ROWS
        TILE_STRIDE

    const double NEGLIGIBLE
    const double NEGLIGIBLE_IN_SINGLE
    const size_t NO_ANSWER

    ctypedef struct Joins:
        const int32_t *parent
        const int32_t *answer
        size_t n_answers
        size_t n_rows

    ctypedef struct Own:
        double factor
        double tilt
        double share
        double leaning
        double prior_share
        double offset

    ctypedef struct Walk:
        const int64_t *start
        const int32_t *entry
        const double *weight
        const int32_t *known
        const void *table
        const double *prior
        Own *own
        const double *basis
        size_t n_table_rows
        int most_entries
        int n_classes
        int n_nodes
        int per_class
        int logs
        int one_mode
        void *counts
        double *mass
        double *moments
        int *low
        int *high
        double loglik
        int n
        int64_t pattern[BATCH]
        void *joint
        double total[BATCH]
        double likelihood[BATCH]

    ctypedef struct Answers:
        double *chance
        double *by_predictor
        double *by_shape
        size_t to_right

    ctypedef struct Steps:
        int link, cumulative, logs, n_gaps, n_nodes
        double level, tilt, shape
        const double *node
        const double *gap
        double *chance
        double *by_predictor
        double *by_shape
        double *by_gap
        size_t to_next, to_next_gap

    ctypedef struct Axis:
        Joins joins
        const int64_t *start
        const int32_t *entry
        const int32_t *item
        const int32_t *first_row
        const int32_t *answer_row
        size_t n_items
        size_t n_leaves
        size_t first_leaf
        const double *weight
        const double *chance
        size_t n_layers
        size_t width
        size_t layer_size
        double *rows
        double *counts

    ctypedef struct Passes:
        void (*extend)(const Joins *, const double *, size_t, int, void *) noexcept nogil
        int (*walk)(Walk *) noexcept nogil
        void (*fold)(const Joins *, void *, const double *, size_t, double *) noexcept nogil
        void (*mean_scores)(
            const Walk *, int, const void *, const void *, const size_t *, double *, double *
        ) noexcept nogil
        void (*gram)(double *, int, int, void *, int32_t *, double *) noexcept nogil

    ctypedef struct Loops:
        const Passes *passes[2]
        void (*curves)(
            int, double, double, double, const double *, int, int, const Answers *
        ) noexcept nogil
        void (*asymptotes)(
            double, double, int, int, const Answers *, double *, double *
        ) noexcept nogil
        void (*integrate)(const Axis *, double *) noexcept nogil
        void (*distribute)(const Axis *, const double *, const double *, double *) noexcept nogil
        void (*layer_shares)(const Axis *, const int8_t *, size_t, int, double *) noexcept nogil
        void (*layer_means)(
            const double *, int, int, const double *, size_t, const double *, double *
        ) noexcept nogil
        void (*add_products)(double *, double, const double *, const double *, int) noexcept nogil
        double (*log_sum)(const double *, const double *, int) noexcept nogil
        void (*downdate)(double *, size_t, const double *, double, int) noexcept nogil
        double (*masked_dot)(const double *, const double *, const double *, int) noexcept nogil
        void (*cell_sums)(
            const double **, size_t, const double **, int, const double *, const double *, int,
            double *
        ) noexcept nogil
        void (*steps)(const Steps *) noexcept nogil
        void (*other_gap_rows)(const Steps *) noexcept nogil
        void (*ordered_sums)(
            const double **, size_t, const double **, int, int, int, const double *, size_t, int,
            double *
        ) noexcept nogil

    const Loops **all_loops
    int count_instruction_sets()
    unsigned int flush_denormals()
    void restore_denormals(unsigned int mode)


INSTRUCTION_SETS = ("portable", "avx2", "avx512")[:count_instruction_sets()]
cdef const Loops *loops = all_loops[count_instruction_sets() - 1]


def use_instruction_set(str name):
    """Force one of INSTRUCTION_SETS; the last of them is the default."""
    global loops
    loops = all_loops[<int> INSTRUCTION_SETS.index(name)]


cdef inline int whole_lines(int n) noexcept nogil:
    return (n + LINE - 1) // LINE * LINE


cdef double[::1] aligned_zeros(Py_ssize_t size):
    """Zeros that start on a cache line and share none with another thread's array."""
    cdef double[::1] padded = np.zeros(size + 2 * LINE)
    cdef Py_ssize_t skip = (LINE - <size_t> &padded[0] // sizeof(double) % LINE) % LINE
    return padded[skip:skip + max(size, 1)]
