/* Averaging the testlets' patterns over their effect, and back. A part of vector_loops.h. */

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
