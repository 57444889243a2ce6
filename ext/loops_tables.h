/* Tables of joined answers: making them, and passing counts back. A part of vector_loops.h. */

ISA INLINE void NAME(narrow)(const double *__restrict line, real *__restrict out) {
    for (int lane = 0; lane < LINE; lane++) out[lane] = (real)line[lane];
}

ISA INLINE void NAME(widen)(const real *__restrict line, double *__restrict out) {
    for (int lane = 0; lane < LINE; lane++) out[lane] = line[lane];
}

ISA INLINE void NAME(extend_line)(const Joins j, const double *plain, size_t width, int logs,
                                  real *rows) {
    for (size_t t = 0; t < j.n_answers; t++)
        NAME(narrow)(plain + t * width, rows + t * LINE);
    for (size_t t = j.n_answers; t < j.n_rows; t++) {
        const real *a = rows + (size_t)j.parent[t] * LINE, *b = rows + (size_t)j.answer[t] * LINE;
        EACH_PART vstore(rows + t * LINE + AT, JOIN(vload(a + AT), vload(b + AT)));
    }
}

/* Make the whole table from its rows for single answers, which come as a plain matrix. */
ISA static void NAME(extend)(const Joins *joins, const double *plain, size_t width, int logs,
                             void *table) {
    for (size_t column = 0; column < width; column += LINE)
        NAME(extend_line)(*joins, plain + column, width, logs,
                          (real *)table + column * joins->n_rows);
}

ISA INLINE int NAME(is_visited)(const double *mass) {
    int visited = 0;
    for (int lane = 0; lane < LINE; lane++) visited |= mass[lane] != 0.0;
    return visited;
}

ISA INLINE void NAME(fold_line)(const Joins j, real *rows, int visited, size_t width,
                                double *plain) {
    for (size_t t = j.n_rows; visited && t-- > j.n_answers;) {
        real *a = rows + (size_t)j.parent[t] * LINE, *b = rows + (size_t)j.answer[t] * LINE;
        EACH_PART {
            const V count = vload(rows + t * LINE + AT);
            vstore(a + AT, vadd(vload(a + AT), count));
            vstore(b + AT, vadd(vload(b + AT), count));
            vstore(rows + t * LINE + AT, vset(0.0));
        }
    }
    for (size_t t = 0; t < j.n_answers; t++) {
        NAME(widen)(rows + t * LINE, plain + t * width);
        EACH_PART vstore(rows + t * LINE + AT, vset(0.0));
    }
}

/* The reverse of `extend`: pass counts down to a matrix of single answers, leaving zeros. */
ISA static void NAME(fold)(const Joins *joins, void *counts, const double *mass, size_t width,
                           double *plain) {
    for (size_t column = 0; column < width; column += LINE)
        NAME(fold_line)(*joins, (real *)counts + column * joins->n_rows,
                        NAME(is_visited)(mass + column), width, plain + column);
}
