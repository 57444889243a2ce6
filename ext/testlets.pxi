# Testlets: items that share a normal effect per person, which is integrated out testlet by testlet.
#
# At each value of the effect (a layer of the curves), a testlet's answer patterns are products of
# its items' rows. Summed over the layers, each pattern is one more row of single answers, so the
# walk over respondents is the same as without testlets, and costs a factor per testlet.

cimport cython
from libc.math cimport log
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

import numpy as np


@cython.final
cdef class Testlets:
    """`tree` is the `TestletTree` of _solver/testlet_tree.py, which explains its arrays."""

    cdef Curves curves
    cdef Tree tree
    cdef const int32_t[::1] parent, answer, leaf, first_slot, slot_answer
    cdef const double[::1] weight
    cdef double[::1] rows, counts, leaves, inverse, conditional
    cdef Py_ssize_t width, n_leaves, slots_size

    def __init__(self, tree, Curves curves, const double[::1] weight):
        self.curves, self.weight, self.width = curves, weight, curves.width
        self.parent, self.answer, self.leaf = tree.parent, tree.answer, tree.leaf
        self.first_slot, self.slot_answer = tree.first_slot, tree.slot_answer
        self.n_leaves = self.leaf.shape[0]
        self.slots_size = self.slot_answer.shape[0] * self.width
        self.rows = aligned_zeros(self.parent.shape[0] * LINE)
        self.counts = aligned_zeros(self.parent.shape[0] * LINE)
        self.leaves = aligned_zeros(self.n_leaves * LINE)
        self.inverse = aligned_zeros(self.n_leaves * self.width)
        self.conditional = None
        cdef Joins joins = Joins(
            &self.parent[0], &self.answer[0], curves.layer_size // self.width, self.parent.shape[0]
        )
        self.tree = Tree(
            joins, &self.leaf[0], &weight[0], &curves.chance[0], self.n_leaves, weight.shape[0],
            self.width, &self.rows[0], &self.counts[0], &self.leaves[0]
        )

    cdef void integrate(self, bint logs) noexcept nogil:
        """Fill in each leaf's chance, in the rows that follow the curves' own."""
        cdef double *chance = &self.curves.chance[0] + self.curves.size
        cdef double *inverse = &self.inverse[0]
        cdef Py_ssize_t c
        loops.integrate(&self.tree, chance)
        for c in range(self.n_leaves * self.width):
            inverse[c] = 1.0 / (chance[c] + LEAST_CHANCE)
        for c in range(self.n_leaves * self.width * logs):
            chance[c] = -log(inverse[c])

    cdef void distribute(self, double *counts, const double *mass) noexcept nogil:
        loops.distribute(&self.tree, counts + self.curves.size, &self.inverse[0], mass, counts)

    cdef inline double *conditional_score(self, int source) noexcept nogil:
        return &self.conditional[0] + source * self.slots_size

    cdef void condition_scores(self) except *:
        """For each answer in each leaf, its scores averaged over the effect given that leaf.

        The table after the sources' own is that of the spread.
        """
        cdef Curves curves = self.curves
        cdef int layer, source, n_sources = curves.n_sources
        cdef Py_ssize_t leaf, line, slot, row, n_rows = self.tree.joins.n_rows
        cdef double[::1] table = aligned_zeros(n_rows * self.width)
        cdef double[LINE] share
        cdef const double *score
        self.conditional = aligned_zeros((n_sources + 1) * self.slots_size)
        for source in range(n_sources):
            memcpy(
                self.conditional_score(source), curves.score(source) + curves.plain_layer,
                curves.layer_size * sizeof(double)
            )
        for layer in range(self.weight.shape[0]):
            loops.passes[False].extend(
                &self.tree.joins, &curves.chance[layer * curves.layer_size], self.width, False,
                &table[0]
            )
            for leaf in range(self.n_leaves):
                for line in range(self.width // LINE):
                    memset(share, 0, sizeof(share))
                    add_line(
                        share, self.weight[layer], &table[(line * n_rows + self.leaf[leaf]) * LINE],
                        &self.inverse[leaf * self.width + line * LINE]
                    )
                    for slot in range(self.first_slot[leaf], self.first_slot[leaf + 1]):
                        row = slot * self.width + line * LINE
                        score = curves.score(0) + (
                            layer * curves.layer_size + self.slot_answer[slot] * self.width
                            + line * LINE
                        )
                        for source in range(n_sources):
                            add_line(
                                self.conditional_score(source) + row, 1.0, share,
                                score + source * curves.size
                            )
                        add_line(
                            self.conditional_score(n_sources) + row, curves.effect[layer, 0],
                            share, score
                        )
