/* Exponentials, sums and products over whole lines. A part of vector_loops.h. */

ISA INLINE double NAME(line_sum)(const V *line) {
    V sum = line[0];
    for (int part = 1; part < PARTS; part++) sum = vadd(sum, line[part]);
    return vsum(sum);
}

/* exp(x) = 2^n * exp(r) with |r| < 0.35, for x within the bound, which is at most 700. */
ISA INLINE V NAME(exp)(V x, double bound) {
    const double rounder = 6755399441055744.0 + 1023; /* leaves n + 1023 in the low bits */
    const V clipped = vmin(vmax(x, vset(-bound)), vset(bound));
    const V bits = vfma(clipped, vset(1.4426950408889634), vset(rounder));
    const V n = vadd(bits, vset(-rounder));
    /* log(2) comes in two parts, so that the first product is exact. */
    const V r = vfma(n, vset(-1.9082149292705877e-10), vfma(n, vset(-0.6931471803691238), clipped));
    const V square = vmul(r, r);
    /* The even and the odd terms of the series, as two chains that hide each other's latency. */
    V even = vset(1.0 / 479001600), odd = vset(1.0 / 6227020800);
    double factorial = 479001600;
    for (int power = 12; power > 0; power -= 2) {
        factorial /= power;
        odd = vfma(odd, square, vset(1.0 / factorial));
        factorial /= power - 1;
        even = vfma(even, square, vset(1.0 / factorial));
    }
    return vmul(vfma(odd, r, even), vexponent(bits));
}

/* out = exp(level + tilt * x). */
ISA static void NAME(exponentials)(double level, double tilt, const double *x, double bound, int n,
                                   double *out) {
    for (int q = 0; q < n; q += LANES)
        vstore(out + q, NAME(exp)(vfma(vset(tilt), vload(x + q), vset(level)), bound));
}

/* For each of a pattern's answers, the sum over nodes of its score times the weight, and the same
   for any other weight. */
ISA static void NAME(mean_scores)(const double *score, const size_t *offset, int n_answers,
                                  const double *weight, const double *other, int n_nodes,
                                  double *mean, double *other_mean) {
    for (int e = 0; e < n_answers; e++) {
        const double *row = score + offset[e];
        V sum = vset(0.0), other_sum = vset(0.0);
        for (int q = 0; q < n_nodes; q += LANES) {
            sum = vfma(vload(weight + q), vload(row + q), sum);
            if (other) other_sum = vfma(vload(other + q), vload(row + q), other_sum);
        }
        mean[e] = vsum(sum);
        if (other) other_mean[e] = vsum(other_sum);
    }
}

/* Take factor * v * v' from the lower triangle of a matrix whose rows are whole lines. */
ISA static void NAME(downdate)(double *matrix, size_t width, const double *v, double factor,
                               int n) {
    for (int a = 0; a < n; a++) {
        double *row = matrix + a * width;
        const V own = vset(-factor * v[a]);
        for (int b = 0; b <= a; b += LANES)
            vstore(row + b, vfma(own, vload(v + b), vload(row + b)));
    }
}

ISA static double NAME(masked_dot)(const double *a, const double *b, const double *mask, int n) {
    V sum[PARTS];
    EACH_PART sum[part] = vset(0.0);
    for (int p = 0; p < n; p += LINE)
        EACH_PART sum[part] = vfma(vmul(vload(a + p + AT), vload(mask + p + AT)), vload(b + p + AT),
                                   sum[part]);
    return NAME(line_sum)(sum);
}

/* Add, for each coordinate of a cell, its gradient and its information with each one so far.
   With two answers, the information at a node is minus the product of their scores. */
ISA static void NAME(cell_sums)(const double **score, size_t to_right, const double **factor,
                                int n_coordinates, const double *wrong, const double *right,
                                int n_nodes, double *sums) {
    for (int a = 0; a < n_coordinates; a++) {
        V sum = vset(0.0);
        for (int q = 0; q < n_nodes; q += LANES) {
            const V residual = vfma(vload(wrong + q), vload(score[a] + q),
                                    vmul(vload(right + q), vload(score[a] + to_right + q)));
            sum = vfma(residual, vload(factor[a] + q), sum);
        }
        *sums++ += vsum(sum);
        for (int b = 0; b <= a; b++) {
            sum = vset(0.0);
            for (int q = 0; q < n_nodes; q += LANES) {
                const V scores = vmul(vload(score[a] + q), vload(score[b] + to_right + q));
                const V factors = vmul(vload(factor[a] + q), vload(factor[b] + q));
                sum = vfma(vmul(scores, factors), vadd(vload(wrong + q), vload(right + q)), sum);
            }
            *sums++ -= vsum(sum);
        }
    }
}

/* The same for more answers, whose information is taken from the products of their scores. */
ISA static void NAME(ordered_sums)(const double **score, size_t to_next, const double **factor,
                                   int n_coordinates, const double *counts, size_t to_next_count,
                                   int n_answers, int n_nodes, double *sums) {
    for (int a = 0; a < n_coordinates; a++)
        for (int b = -1; b <= a; b++) {
            V sum = vset(0.0);
            for (int q = 0; q < n_nodes; q += LANES) {
                V at_node = vset(0.0), factors = vload(factor[a] + q);
                for (int y = 0; y < n_answers; y++) {
                    V count = vload(counts + y * to_next_count + q);
                    if (b >= 0) count = vmul(count, vload(score[b] + y * to_next + q));
                    at_node = vfma(count, vload(score[a] + y * to_next + q), at_node);
                }
                if (b >= 0) factors = vmul(factors, vload(factor[b] + q));
                sum = vfma(at_node, factors, sum);
            }
            *sums++ += vsum(sum);
        }
}

/* Add tile' * tile to the upper triangle of `sum`, passing over lines that are all zero. */
ISA static void NAME(gram)(const double *tile, int n_rows, size_t width, unsigned char *used,
                           double *sum) {
    for (size_t c = 0; c < width; c += LINE) {
        int any = 0;
        for (int r = 0; r < n_rows && !any; r++)
            for (int lane = 0; lane < LINE; lane++) any |= tile[r * width + c + lane] != 0.0;
        used[c / LINE] = (unsigned char)any;
    }
    for (size_t i = 0; i < width; i += 4) {
        if (!used[i / LINE]) continue;
        for (size_t j = i - i % LINE; j < width; j += LINE) {
            V block[4][PARTS];
            if (!used[j / LINE]) continue;
            for (int b = 0; b < 4; b++)
                EACH_PART block[b][part] = vload(sum + (i + b) * width + j + AT);
            for (int r = 0; r < n_rows; r++) {
                const double *row = tile + r * width;
                for (int b = 0; b < 4; b++) {
                    const V factor = vset(row[i + b]);
                    EACH_PART block[b][part] = vfma(factor, vload(row + j + AT), block[b][part]);
                }
            }
            for (int b = 0; b < 4; b++)
                EACH_PART vstore(sum + (i + b) * width + j + AT, block[b][part]);
        }
    }
}
