/* The patterns' scores, and the sum of their products. A part of vector_loops.h. */

#if !SINGLE
/* The posterior of an inner axis given these answers, as layers by n columns from `column`. */
ISA static void NAME(layer_shares)(const Axis *a, const int8_t *answers, size_t column, int n,
                                   double *shares) {
    for (size_t layer = 0; layer < a->n_layers; layer++)
        for (int q = 0; q < n; q += LANES) vstore(shares + layer * n + q, vset(a->weight[layer]));
    for (size_t i = 0; i < a->n_items; i++) {
        const int j = a->item[i];
        if (answers[j] < 0) continue;
        const double *row = a->chance + (a->first_row[j] + answers[j]) * a->width + column;
        for (double *own = shares; own < shares + a->n_layers * n; own += n, row += a->layer_size)
            for (int q = 0; q < n; q += LANES)
                vstore(own + q, vmul(vload(own + q), vload(row + q)));
    }
    for (double *own = shares; own < shares + n; own += LANES) {
        V total = vset(1e-300);
        for (size_t layer = 0; layer < a->n_layers; layer++)
            total = vadd(total, vload(own + layer * n));
        total = vdiv(vset(1.0), total);
        for (size_t layer = 0; layer < a->n_layers; layer++)
            vstore(own + layer * n, vmul(total, vload(own + layer * n)));
    }
}

/* Per column, the mean under those shares of a table times a factor per layer. */
ISA static void NAME(layer_means)(const double *shares, int n_layers, int n, const double *table,
                                  size_t to_layer, const double *factor, double *means) {
    for (int q = 0; q < n; q += LANES) {
        V sum = vset(0.0);
        for (int layer = 0; layer < n_layers; layer++)
            sum = vfma(vmul(vload(shares + layer * n + q), vset(factor[layer])),
                       vload(table + layer * to_layer + q), sum);
        vstore(means + q, sum);
    }
}
#endif

ISA INLINE void NAME(means_of)(const Walk *w, int k, const real *score, const real *factor,
                               const int per_class, const size_t *offset, double *weighted,
                               double *plain) {
    const int n = w->n, *low = w->low + k * per_class, *high = w->high + k * per_class;
    const real *joint = (const real *)w->joint + (size_t)k * per_class * w->n_nodes * BATCH;
    for (int first = 0; first < n; first += 4) {
        V sum[4], plain_sum[4];
        const real *row[4];
        const size_t *at = offset + first;
        if ((at[0] & at[1] & at[2] & at[3]) == NO_ANSWER) continue;
        for (int i = 0; i < 4; i++) sum[i] = plain_sum[i] = vset(0.0);
        for (int i = 0; i < 4; i++) row[i] = score + (at[i] == NO_ANSWER ? 0 : at[i]);
        for (int c = 0; c < per_class; c++)
            for (int q = c * w->n_nodes + low[c]; q < c * w->n_nodes + high[c]; q += LINE)
                EACH_PART for (int i = 0; i < 4; i++) {
                    const real *own = joint + (size_t)q * BATCH + (first + i) * LINE;
                    const V product = vmul(vload(own + AT), vload(row[i] + q + AT));
                    sum[i] = vfma(product, vload(factor + q + AT), sum[i]);
                    if (plain) plain_sum[i] = vadd(product, plain_sum[i]);
                }
        vsums(sum, weighted + first);
        if (plain) vsums(plain_sum, plain + first);
    }
}

/* For each pattern of the batch, the sum over class k's windows of `joint` times a factor times the
   scores at the pattern's offset. Any `plain` gets the same without the factor.
   What a pattern with NO_ANSWER gets is finite, but means nothing. */
ISA static void NAME(mean_scores)(const Walk *w, int k, const void *score, const void *factor,
                                  const size_t *offset, double *weighted, double *plain) {
    if (!plain) NAME(means_of)(w, k, score, factor, w->per_class, offset, weighted, NULL);
    else if (w->per_class == 1) NAME(means_of)(w, k, score, factor, 1, offset, weighted, plain);
    else NAME(means_of)(w, k, score, factor, w->per_class, offset, weighted, plain);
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
