/* The patterns' scores, and the sum of their products. A part of vector_loops.h. */

ISA INLINE void NAME(means_of)(const Walk *w, int k, const real *score, const size_t *offset,
                               const real *factor, double *weighted, double *plain) {
    const real *joint = (const real *)w->joint + (size_t)k * w->n_nodes * BATCH;
    const int n = w->n, low = w->low[k], high = w->high[k];
    for (int first = 0; first < n; first += 4) {
        V sum[4], plain_sum[4];
        const real *row[4];
        const size_t *at = offset + first;
        if ((at[0] & at[1] & at[2] & at[3]) == NO_ANSWER) continue;
        for (int i = 0; i < 4; i++) {
            sum[i] = plain_sum[i] = vset(0.0);
            row[i] = score + (at[i] == NO_ANSWER ? 0 : at[i]);
        }
        for (int q = low; q < high; q += LINE)
            EACH_PART for (int i = 0; i < 4; i++) {
                const V product = vmul(vload(joint + (size_t)q * BATCH + (first + i) * LINE + AT),
                                       vload(row[i] + q + AT));
                sum[i] = vfma(product, vload(factor + q + AT), sum[i]);
                if (plain) plain_sum[i] = vadd(product, plain_sum[i]);
            }
        vsums(sum, weighted + first);
        if (plain) vsums(plain_sum, plain + first);
    }
}

/* For each pattern of the batch, the sum over class k's window of `joint` times a factor times the
   scores at the pattern's offset. Any `plain` gets the same without the factor. What a
   pattern with NO_ANSWER gets is finite, but means nothing. */
ISA static void NAME(mean_scores)(const Walk *w, int k, const void *score, const size_t *offset,
                                  const void *factor, double *weighted, double *plain) {
    if (plain) NAME(means_of)(w, k, score, offset, factor, weighted, plain);
    else NAME(means_of)(w, k, score, offset, factor, weighted, NULL);
}

/* Move the columns that are not all zero from a tile to `room`, and return how many they are. */
ISA INLINE int NAME(take_columns)(double *tile, int n_columns, int n_rows, real *room,
                                  int32_t *used) {
    int n_used = 0;
    for (int c = 0; c < n_columns; c++) {
        double *column = tile + (size_t)c * TILE_STRIDE;
        int r = 0;
        while (r < n_rows && column[r] == 0.0) r++;
        if (r == n_rows) continue;
        for (r = 0; r < n_rows; r += LINE)
            NAME(narrow)(column + r, room + (size_t)n_used * TILE_STRIDE + r);
        memset(column, 0, n_rows * sizeof(double));
        used[n_used++] = c;
    }
    return n_used;
}

/* Add tile' * tile to the upper triangle of `sum`, and clear the tile. Its rows come in whole
   lines. `room` and `used` need three columns more, and `sum` has one row and column more. */
ISA static void NAME(gram)(double *tile, int n_columns, int n_rows, void *room, int32_t *used,
                           double *sum) {
    const int n_used = NAME(take_columns)(tile, n_columns, n_rows, room, used);
    for (int c = n_used; c < n_used + 3; c++) used[c] = n_columns;
    for (int i = 0; i < n_used; i += 4)
        for (int j = i; j < n_used; j += 3) {
            const real *four = (real *)room + (size_t)i * TILE_STRIDE;
            const real *three = (real *)room + (size_t)j * TILE_STRIDE;
            V block[3][4];
            double totals[3][4];
            for (int b = 0; b < 3; b++)
                for (int a = 0; a < 4; a++) block[b][a] = vset(0.0);
            for (int r = 0; r < n_rows; r += LANES) {
                V other[3];
                for (int b = 0; b < 3; b++) other[b] = vload(three + b * TILE_STRIDE + r);
                for (int a = 0; a < 4; a++) {
                    const V own = vload(four + a * TILE_STRIDE + r);
                    for (int b = 0; b < 3; b++) block[b][a] = vfma(own, other[b], block[b][a]);
                }
            }
            for (int b = 0; b < 3; b++) vsums(block[b], totals[b]);
            for (int a = 0; a < 4; a++) {
                double *row = sum + (size_t)used[i + a] * (n_columns + 1);
                for (int b = 0; b < 3; b++) row[used[j + b]] += totals[b][a];
            }
        }
}
