/* Tables of joined answers: making them, and passing counts back. A part of vector_loops.h. */

ISA INLINE void NAME(extend_line)(const Joins j, const double *single, size_t width, int logs,
                                  double *rows) {
    for (size_t t = 0; t < j.n_answers; t++)
        EACH_PART vstore(rows + t * LINE + AT, vload(single + t * width + AT));
    for (size_t t = j.n_answers; t < j.n_rows; t++) {
        const double *a = rows + (size_t)j.parent[t] * LINE, *b = rows + (size_t)j.answer[t] * LINE;
        EACH_PART vstore(rows + t * LINE + AT, JOIN(vload(a + AT), vload(b + AT)));
    }
}

/* Make the whole table from its rows for single answers, which come as a plain matrix. */
ISA static void NAME(extend)(const Joins *joins, const double *single, size_t width, int logs,
                             double *table) {
    for (size_t column = 0; column < width; column += LINE)
        NAME(extend_line)(*joins, single + column, width, logs, table + column * joins->n_rows);
}

ISA INLINE int NAME(is_visited)(const double *mass) {
    int visited = 0;
    for (int lane = 0; lane < LINE; lane++) visited |= mass[lane] != 0.0;
    return visited;
}

ISA INLINE void NAME(fold_line)(const Joins j, double *rows, int visited, size_t width,
                                double *single) {
    for (size_t t = j.n_rows; visited && t-- > j.n_answers;) {
        double *a = rows + (size_t)j.parent[t] * LINE, *b = rows + (size_t)j.answer[t] * LINE;
        EACH_PART {
            const V count = vload(rows + t * LINE + AT);
            vstore(a + AT, vadd(vload(a + AT), count));
            vstore(b + AT, vadd(vload(b + AT), count));
            vstore(rows + t * LINE + AT, vset(0.0));
        }
    }
    for (size_t t = 0; t < j.n_answers; t++)
        EACH_PART {
            vstore(single + t * width + AT, vload(rows + t * LINE + AT));
            vstore(rows + t * LINE + AT, vset(0.0));
        }
}

/* The reverse of `extend`: pass counts down to a matrix of single answers, leaving zeros. */
ISA static void NAME(fold)(const Joins *joins, double *counts, const double *mass, size_t width,
                           double *single) {
    for (size_t column = 0; column < width; column += LINE)
        NAME(fold_line)(*joins, counts + column * joins->n_rows, NAME(is_visited)(mass + column),
                        width, single + column);
}

/* Each leaf's chance, averaged over the layers, as a plain matrix. */
ISA static void NAME(integrate)(const Tree *tree, double *chance) {
    const Tree t = *tree;
    for (size_t column = 0; column < t.width; column += LINE)
        for (size_t layer = 0; layer < t.n_layers; layer++) {
            const V weight = vset(t.weight[layer]);
            const int last = layer + 1 == t.n_layers;
            NAME(extend_line)(t.joins, t.single + layer * t.joins.n_answers * t.width + column,
                              t.width, 0, t.rows);
            for (size_t i = 0; i < t.n_leaves; i++) {
                const double *row = t.rows + (size_t)t.leaf[i] * LINE, *sum = t.leaves + i * LINE;
                double *to = last ? chance + i * t.width + column : t.leaves + i * LINE;
                EACH_PART vstore(to + AT, vfma(weight, vload(row + AT),
                                               layer ? vload(sum + AT) : vset(0.0)));
            }
        }
}

/* Share each leaf's counts among the layers, and pass them down to single answers. */
ISA static void NAME(distribute)(const Tree *tree, const double *of_leaves, const double *inverse,
                                 const double *mass, double *single) {
    const Tree t = *tree;
    for (size_t column = 0; column < t.width; column += LINE) {
        const int visited = NAME(is_visited)(mass + column);
        for (size_t i = 0, c = column; visited && i < t.n_leaves; i++, c += t.width)
            EACH_PART vstore(t.leaves + i * LINE + AT,
                             vmul(vload(of_leaves + c + AT), vload(inverse + c + AT)));
        for (size_t layer = 0; layer < t.n_layers; layer++) {
            const size_t first = layer * t.joins.n_answers * t.width + column;
            const V weight = vset(t.weight[layer]);
            if (visited) NAME(extend_line)(t.joins, t.single + first, t.width, 0, t.rows);
            for (size_t i = 0; visited && i < t.n_leaves; i++) {
                const size_t row = (size_t)t.leaf[i] * LINE;
                EACH_PART vstore(t.counts + row + AT, vmul(vmul(weight, vload(t.rows + row + AT)),
                                                           vload(t.leaves + i * LINE + AT)));
            }
            NAME(fold_line)(t.joins, t.counts, visited, t.width, single + first);
        }
    }
}
