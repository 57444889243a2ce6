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

/* A cache line of columns. */
#define STRIP (SINGLE ? 2 * LINE : LINE)
#define EACH_OF_STRIP for (int part = 0; part < STRIP / LANES; part++)

/* Add tile' * tile to the upper triangle of `sum`, passing over strips that are all zero.
   The width is a multiple of two lines, and `room` is as large as the tile. */
ISA static void NAME(gram)(const double *tile, int n_rows, size_t width, void *room,
                           unsigned char *used, double *sum) {
    real *strips = room; /* each strip's rows lie together */
    for (size_t c = 0; c < width; c += STRIP) {
        real *strip = strips + c * n_rows;
        int any = 0;
        for (int r = 0; r < n_rows; r++)
            for (int line = 0; line < STRIP; line += LINE)
                NAME(narrow)(tile + r * width + c + line, strip + r * STRIP + line);
        for (int p = 0; p < n_rows * STRIP && !any; p++) any = strip[p] != 0;
        used[c / STRIP] = (unsigned char)any;
    }
    for (size_t i = 0; i < width; i += 4) {
        const real *own = strips + (i - i % STRIP) * n_rows + i % STRIP;
        if (!used[i / STRIP]) continue;
        for (size_t j = i - i % STRIP; j < width; j += STRIP) {
            const real *strip = strips + j * n_rows;
            V block[4][STRIP / LANES];
            real out[4][STRIP];
            if (!used[j / STRIP]) continue;
            for (int b = 0; b < 4; b++) EACH_OF_STRIP block[b][part] = vset(0.0);
            for (int r = 0; r < n_rows; r++)
                for (int b = 0; b < 4; b++) {
                    const V factor = vset(own[r * STRIP + b]);
                    const real *row = strip + r * STRIP;
                    EACH_OF_STRIP block[b][part] = vfma(factor, vload(row + AT), block[b][part]);
                }
            for (int b = 0; b < 4; b++) EACH_OF_STRIP vstore(out[b] + AT, block[b][part]);
            for (int b = 0; b < 4; b++)
                for (int c = 0; c < STRIP; c++) sum[(i + b) * width + j + c] += out[b][c];
        }
    }
}

#undef STRIP
#undef EACH_OF_STRIP
