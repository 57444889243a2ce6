# The item models: each answer's chance and scores at the nodes.
# _model/items.py and ordered.py are their twins, and own the meaning and the bounds.

cimport cython
from libc.math cimport NAN, exp
from libc.string cimport memset

import numpy as np


cdef enum Source:
    # What an answer's log chance is differentiated in. Each has a table, and then each gap has.
    BY_PREDICTOR
    BY_FLOOR
    BY_LINK_SHAPE
    BY_SLIP


cdef struct Predictor:
    # z = level + tilt * node.
    double level
    double tilt
    const double *node
    int n_nodes


cdef struct Counts:
    # A cell's expected lowest answers at each node of layer 0, and the steps to the others.
    const double *lowest
    Py_ssize_t to_next
    Py_ssize_t to_layer


@cython.final
cdef class Curves:
    """Tables with a row per item and answer, and a column per class and node.

    The nodes of a class are those of the main axis, for each node of the outer axes. An item with
    an inner axis fills one such layer per node of that. The other items fill one further, plain
    layer. A coordinate's score is a source's table times a factor per node.
    """

    cdef const Layout *layout
    cdef int link, n_nodes, n_outer, n_layers, n_coordinates, n_sources
    cdef int n_plain_coordinates, n_plain_sources  # those before the gaps
    cdef bint cumulative, has_floor, has_slip, has_link_shape, has_trait_shape
    cdef double trait_shape
    cdef Py_ssize_t width, layer_size, plain_layer, size
    cdef const double[::1] standard_node
    cdef const double[:, ::1] outer  # by axis and node
    cdef double[::1] node, node_derivative, chance, scores, ones, predictor
    cdef double[:, ::1] inner  # by layer, and repeated for every node
    cdef int[MOST_COORDINATES] coordinates  # those that the model has
    cdef int[MOST_COORDINATES] source
    cdef const double *factor[MOST_COORDINATES]

    def __init__(self, Terms terms, items, grid, int n_rows, int n_classes, Py_ssize_t n_leaves):
        """Make room for this many rows and classes, and then a spare row per leaf."""
        cdef int axis
        used, self.layout = terms.coordinates, &terms.layout
        self.link, self.cumulative = LINKS.index(items.link), items.is_cumulative
        self.standard_node, self.outer = grid.main_by_node, grid.outer_by_node
        self.n_nodes, self.n_outer = self.standard_node.shape[0], self.outer.shape[0]
        self.n_layers, self.trait_shape = len(grid.inner), NAN
        self.node, self.predictor = np.array(self.standard_node), aligned_zeros(self.n_nodes)
        self.ones, self.node_derivative = np.ones(self.n_nodes), np.zeros(self.n_nodes)
        self.inner = np.outer(np.append(grid.inner, 0.0), self.ones)
        self.width = n_classes * self.n_nodes
        self.layer_size = n_rows * self.width
        self.plain_layer = self.n_layers * self.layer_size
        self.size = self.plain_layer + self.layer_size
        if any([FIRST_OUTER + self.n_outer <= c < FIRST_GAP for c in used]):
            raise ValueError("the grid must have the layout's outer axes")
        self.define(LEVEL, BY_PREDICTOR, &self.ones[0])
        self.define(MAIN, BY_PREDICTOR, &self.node[0])
        self.define(FLOOR, BY_FLOOR, &self.ones[0])
        self.define(SLIP, BY_SLIP, &self.ones[0])
        self.define(LINK_SHAPE, BY_LINK_SHAPE, &self.ones[0])
        self.define(TRAIT_SHAPE, BY_PREDICTOR, &self.node_derivative[0])
        self.define(INNER, BY_PREDICTOR, &self.inner[0, 0])
        for axis in range(self.n_outer):
            self.define(FIRST_OUTER + axis, BY_PREDICTOR, &self.outer[axis, 0])
        plain = [c for c in used if c < FIRST_GAP]
        self.n_plain_coordinates = len(plain)
        self.n_plain_sources = 1 + max([self.source[c] for c in plain])
        for gap in range(len(used) - len(plain)):
            self.define(FIRST_GAP + gap, self.n_plain_sources + gap, &self.ones[0])
        self.n_coordinates, self.n_sources = len(used), 1 + max([self.source[c] for c in used])
        for place, coordinate in enumerate(used):
            self.coordinates[place] = coordinate
        self.has_floor, self.has_slip = FLOOR in used, SLIP in used
        self.has_link_shape, self.has_trait_shape = LINK_SHAPE in used, TRAIT_SHAPE in used
        self.chance = aligned_zeros(self.size + n_leaves * self.width)
        self.scores = aligned_zeros(self.size * self.n_sources)

    cdef void define(self, int coordinate, int source, const double *factor) noexcept:
        self.source[coordinate], self.factor[coordinate] = source, factor

    cdef inline Py_ssize_t to_next_factor(self, int coordinate) noexcept nogil:
        """From one layer's factors to the next one's."""
        return self.n_nodes if coordinate == INNER else 0

    cdef inline double *score(self, int source) noexcept nogil:
        return &self.scores[0] + source * self.size

    cdef inline Py_ssize_t offset(self, int k, int j) noexcept nogil:
        """Where a cell's lowest answer begins in a layer. Each higher one is one row on."""
        return self.layout.first_row[j] * self.width + k * self.n_nodes

    cdef inline int first_layer(self, const Cell *cell) noexcept nogil:
        return 0 if cell.has_inner_axis else self.n_layers

    cdef inline int end_layer(self, const Cell *cell) noexcept nogil:
        return self.n_layers + (not cell.has_inner_axis)

    cdef void fill(self, const Cell *cell, Py_ssize_t offset, bint logs) noexcept nogil:
        cdef int layer, axis
        cdef Predictor z = Predictor(0.0, cell.value[MAIN], &self.node[0], self.n_nodes)
        if self.has_trait_shape and self.trait_shape != cell.value[TRAIT_SHAPE]:
            self.trait_shape = cell.value[TRAIT_SHAPE]
            skew_nodes(
                self.trait_shape, &self.standard_node[0], self.n_nodes, &self.node[0],
                &self.node_derivative[0]
            )
        if self.n_outer:
            memset(&self.predictor[0], 0, self.n_nodes * sizeof(double))
            self.add_axis(cell, MAIN)
            for axis in range(self.n_outer):
                self.add_axis(cell, FIRST_OUTER + axis)
            z.tilt, z.node = 1.0, &self.predictor[0]
        for layer in range(self.first_layer(cell), self.end_layer(cell)):
            z.level = cell.value[LEVEL] + cell.value[INNER] * self.inner[layer, 0]
            if cell.n_gaps:
                self.run_steps(loops.steps, cell, z, offset + layer * self.layer_size, logs)
            else:
                self.fill_binary(cell, z, offset + layer * self.layer_size, logs)

    cdef inline void add_axis(self, const Cell *cell, int coordinate) noexcept nogil:
        loops.add_products(
            &self.predictor[0], cell.value[coordinate], self.factor[coordinate], &self.ones[0],
            self.n_nodes
        )

    cdef void complete_gaps(self, const Cell *cell, Py_ssize_t offset) noexcept nogil:
        """Fill the rows of a cell's tables that only the scores of single patterns need."""
        cdef Predictor z = Predictor(0.0, 0.0, NULL, self.n_nodes)
        cdef int layer
        for layer in range(self.first_layer(cell), self.end_layer(cell) if cell.n_gaps else 0):
            self.run_steps(loops.other_gap_rows, cell, z, offset + layer * self.layer_size, False)

    cdef void run_steps(
        self, void (*loop)(const Steps *) noexcept nogil, const Cell *cell, Predictor z,
        Py_ssize_t offset, bint logs
    ) noexcept nogil:
        cdef Steps steps = Steps(
            self.link, self.cumulative, logs, cell.n_gaps, z.n_nodes, z.level, z.tilt,
            cell.value[LINK_SHAPE], z.node, cell.value + FIRST_GAP, &self.chance[offset],
            self.score(BY_PREDICTOR) + offset, NULL, self.score(self.n_plain_sources) + offset,
            self.width, self.size
        )
        if self.has_link_shape:
            steps.by_shape = self.score(BY_LINK_SHAPE) + offset
        loop(&steps)

    cdef void fill_binary(
        self, const Cell *cell, Predictor z, Py_ssize_t offset, bint logs
    ) noexcept nogil:
        cdef Answers answers = Answers(
            &self.chance[offset], self.score(BY_PREDICTOR) + offset, NULL, self.width
        )
        if self.has_link_shape:
            answers.by_shape = self.score(BY_LINK_SHAPE) + offset
        loops.curves(
            self.link, z.level, z.tilt, cell.value[LINK_SHAPE], z.node, z.n_nodes, logs, &answers
        )
        if self.has_floor or self.has_slip:
            loops.asymptotes(
                1.0 / (1.0 + exp(-cell.value[FLOOR])) if self.has_floor else LEAST_CHANCE,
                1.0 / (1.0 + exp(-cell.value[SLIP])) if self.has_slip else 0.0,
                self.n_nodes, logs, &answers, self.score(BY_FLOOR) + offset,
                self.score(BY_SLIP) + offset if self.has_slip else NULL
            )

    cdef void differentiate(self, Cell *cell, Py_ssize_t offset, Counts counts) noexcept nogil:
        """Find the cell's gradient and expected information, from its answers' expected counts."""
        cdef const double *score[MOST_COORDINATES]
        cdef const double *factor[MOST_COORDINATES]
        cdef const double *lowest
        cdef double[MOST_COORDINATES * (MOST_COORDINATES + 1)] sums
        cdef int n = self.n_plain_coordinates + cell.n_gaps, stride = self.layout.n_coordinates
        cdef int a, b, first, second, layer, place = 0
        memset(sums, 0, n * (n + 3) // 2 * sizeof(double))
        for layer in range(self.first_layer(cell), self.end_layer(cell)):
            for a in range(n):
                first = self.coordinates[a]
                score[a] = self.score(self.source[first]) + offset + layer * self.layer_size
                factor[a] = self.factor[first] + layer * self.to_next_factor(first)
            lowest = counts.lowest + layer * counts.to_layer
            if cell.n_gaps:
                loops.ordered_sums(
                    score, self.width, factor, self.n_plain_coordinates, cell.n_gaps,
                    self.cumulative, lowest, counts.to_next, self.n_nodes, sums
                )
            else:
                loops.cell_sums(
                    score, self.width, factor, n, lowest, lowest + counts.to_next, self.n_nodes,
                    sums
                )
        for a in range(n):
            first = self.coordinates[a]
            cell.gradient[first] = sums[place]
            for b in range(a + 1):
                second = self.coordinates[b]
                cell.information[first * stride + second] = sums[place + 1 + b]
                cell.information[second * stride + first] = sums[place + 1 + b]
            place += a + 2

    cdef double expected_loglik(
        self, const Cell *cell, Py_ssize_t offset, Counts counts
    ) noexcept nogil:
        """A cell's part of Q, once it is filled with logarithms."""
        cdef const double *log_chance
        cdef const double *lowest
        cdef double total = 0.0
        cdef int layer, y
        for layer in range(self.first_layer(cell), self.end_layer(cell)):
            log_chance = &self.chance[offset + layer * self.layer_size]
            lowest = counts.lowest + layer * counts.to_layer
            for y in range(cell.n_gaps + 2):
                total += loops.masked_dot(
                    lowest + y * counts.to_next, log_chance + y * self.width, &self.ones[0],
                    self.n_nodes
                )
        return total
