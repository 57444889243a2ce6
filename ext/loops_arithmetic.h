/* Sums and products over whole lines. A part of vector_loops.h. */

/* sum += factor * a * b. */
ISA static void NAME(add_products)(double *sum, double factor, const double *a, const double *b,
                                   int n) {
    for (int p = 0; p < n; p += LANES)
        vstore(sum + p, vfma(vmul(vset(factor), vload(a + p)), vload(b + p), vload(sum + p)));
}

/* The sum of weight * log(x). */
ISA static double NAME(log_sum)(const double *weight, const double *x, int n) {
    V sum = vset(0.0);
    int p = 0;
    double rest = 0.0;
    for (; p + LANES <= n; p += LANES) sum = vfma(vload(weight + p), NAME(log)(vload(x + p)), sum);
    for (; p < n; p++) rest += weight[p] * log(x[p]);
    return vsum(sum) + rest;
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
    for (int part = 1; part < PARTS; part++) sum[0] = vadd(sum[0], sum[part]);
    return vsum(sum[0]);
}

/* The first five of `cell_sums`, in one pass: every cell begins with a level and a tilt. */
ISA INLINE void NAME(level_and_tilt_sums)(const double *score, size_t to_right, const double *node,
                                          const double *wrong, const double *right, int n_nodes,
                                          double *sums) {
    V sum[5];
    double total[5];
    for (int s = 0; s < 5; s++) sum[s] = vset(0.0);
    for (int q = 0; q < n_nodes; q += LANES) {
        const V below = vload(score + q), above = vload(score + to_right + q), x = vload(node + q);
        const V residual = vfma(vload(wrong + q), below, vmul(vload(right + q), above));
        const V weight = vmul(vmul(below, above), vadd(vload(wrong + q), vload(right + q)));
        sum[0] = vadd(residual, sum[0]);
        sum[1] = vsub(sum[1], weight);
        sum[2] = vfma(residual, x, sum[2]);
        sum[3] = vsub(sum[3], vmul(weight, x));
        sum[4] = vsub(sum[4], vmul(vmul(weight, x), x));
    }
    vsums(sum, total);
    total[4] = vsum(sum[4]);
    for (int s = 0; s < 5; s++) sums[s] += total[s];
}

/* Add, for each coordinate of a cell, its gradient and its information with each one so far.
   With two answers, the information at a node is minus the product of their scores. */
ISA static void NAME(cell_sums)(const double **score, size_t to_right, const double **factor,
                                int n_coordinates, const double *wrong, const double *right,
                                int n_nodes, double *sums) {
    NAME(level_and_tilt_sums)(score[0], to_right, factor[1], wrong, right, n_nodes, sums);
    sums += 5;
    for (int a = 2; a < n_coordinates; a++) {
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
