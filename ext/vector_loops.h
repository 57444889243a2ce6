/* Included by vector.h once per instruction set, with NAME, ISA, V, LANES and the v* operations. */

#define PARTS (LINE / LANES)
#define EACH_PART for (int part = 0; part < PARTS; part++)
#define AT (part * LANES)

/* Fill one line of `joint` with prior times likelihood, and add it to `sum`. */
ISA INLINE void NAME(fill_line)(const Walk *w, int n_entries, size_t column, int logs, V *sum) {
    const double *table = w->table + column;
    V line[PARTS];
    EACH_PART line[part] = vload(w->prior + column + AT);
    for (int e = 0; e < n_entries; e++) {
        const double *row = table + w->offset[e];
        EACH_PART line[part] = logs ? vadd(line[part], vload(row + AT))
                                    : vmul(line[part], vload(row + AT));
    }
    EACH_PART {
        vstore(w->joint + column + AT, line[part]);
        sum[part] = vadd(sum[part], line[part]);
    }
}

ISA INLINE double NAME(line_sum)(const V *line) {
    V sum = line[0];
    for (int part = 1; part < PARTS; part++) sum = vadd(sum, line[part]);
    return vsum(sum);
}

ISA INLINE double NAME(peak)(const Walk *w, int first_class, int end_class) {
    double peak = -HUGE_VAL;
    for (int k = first_class; k < end_class; k++)
        for (int q = w->low[k]; q < w->high[k]; q++) {
            double value = w->joint[(size_t)k * w->n_nodes + q];
            if (value > peak) peak = value;
        }
    return peak;
}

/* Within a class the posterior has one mode, so nothing lies beyond an edge that is both
   negligible and falling. Neighbouring patterns have like scores, so windows seldom move. */
ISA INLINE int NAME(walk_in)(Walk *shared, int64_t first, int64_t end, const int logs) {
    Walk local = *shared, *w = &local;
    const int n_nodes = w->n_nodes;
    const size_t width = (size_t)w->n_classes * n_nodes;
    double loglik = 0.0, product = 1.0, total = w->total;

    for (int64_t i = first; i < end; i++) {
        const int32_t *entry = w->entry + w->start[i];
        const int n_entries = (int)(w->start[i + 1] - w->start[i]);
        const int first_class = w->known[i] < 0 ? 0 : w->known[i];
        const int end_class = w->known[i] < 0 ? w->n_classes : first_class + 1;
        double cutoff;
        V sum[PARTS];

        for (int e = 0; e < n_entries; e++) w->offset[e] = entry[e] * width;
        EACH_PART sum[part] = vset(0.0);
        for (int k = first_class; k < end_class; k++)
            for (int q = w->low[k]; q < w->high[k]; q += LINE)
                NAME(fill_line)(w, n_entries, (size_t)k * n_nodes + q, logs, sum);
        cutoff = logs ? NAME(peak)(w, first_class, end_class) + log(NEGLIGIBLE)
                      : NAME(line_sum)(sum) * NEGLIGIBLE;

        for (int k = first_class; k < end_class; k++) {
            const size_t base = (size_t)k * n_nodes;
            const double *joint = w->joint + base;
            int low = w->low[k], high = w->high[k];
            /* Where everything underflowed, the edges say nothing about the mode. */
            const int blind = !logs && joint[low] == 0.0 && NAME(peak)(w, k, k + 1) == 0.0;
            while (low > 0 && (blind || joint[low] > cutoff || joint[low] > joint[low + 1])) {
                low -= LINE;
                NAME(fill_line)(w, n_entries, base + low, logs, sum);
            }
            while (high < n_nodes &&
                   (blind || joint[high - 1] > cutoff || joint[high - 1] > joint[high - 2])) {
                NAME(fill_line)(w, n_entries, base + high, logs, sum);
                high += LINE;
            }
            if (i % 8 == 0) {
                while (high - low > LINE && joint[low + LINE] <= cutoff &&
                       joint[low + LINE] < joint[low + LINE + 1])
                    low += LINE;
                while (high - low > LINE && joint[high - LINE - 1] <= cutoff &&
                       joint[high - LINE - 1] < joint[high - LINE - 2])
                    high -= LINE;
            }
            w->low[k] = low;
            w->high[k] = high;
        }

        if (logs) {
            const double peak = NAME(peak)(w, first_class, end_class);
            total = 0.0;
            for (int k = first_class; k < end_class; k++) {
                double *joint = w->joint + (size_t)k * n_nodes;
                for (int q = w->low[k]; q < w->high[k]; q++)
                    total += joint[q] = joint[q] > peak - 100.0 ? exp(joint[q] - peak) : 0.0;
            }
            loglik += w->weight[i] * (peak + log(total));
        } else {
            total = NAME(line_sum)(sum);
            if (!(total > SMALLEST_PRODUCT)) return 0;
            if (w->weight[i] != 1.0) {
                loglik += w->weight[i] * log(total);
            } else if ((product *= total) < 1e-100) { /* one logarithm for several patterns */
                loglik += log(product);
                product = 1.0;
            }
        }

        if (w->counts) {
            const V share = vset(w->weight[i] / total);
            for (int k = first_class; k < end_class; k++)
                for (int q = w->low[k], high = w->high[k]; q < high; q += LINE) {
                    const size_t column = (size_t)k * n_nodes + q;
                    double *counts = w->counts + column, *mass = w->mass + column;
                    V posterior[PARTS];
                    EACH_PART posterior[part] = vmul(share, vload(w->joint + column + AT));
                    EACH_PART vstore(mass + AT, vadd(posterior[part], vload(mass + AT)));
                    for (int e = 0; e < n_entries; e++) {
                        double *row = counts + w->offset[e];
                        EACH_PART vstore(row + AT, vadd(posterior[part], vload(row + AT)));
                    }
                }
        }
    }
    shared->total = total;
    shared->loglik += loglik + log(product);
    return 1;
}

/* The E-step over patterns first..end. Returns 0 if a product underflowed. */
ISA static int NAME(walk)(Walk *w, int64_t first, int64_t end) {
    return w->logs ? NAME(walk_in)(w, first, end, 1) : NAME(walk_in)(w, first, end, 0);
}

/* Each table row from `first` on is a shorter row joined with one more answer. */
ISA static void NAME(extend)(double *table, const int32_t *parent, const int32_t *answer,
                             int64_t first, int64_t end, size_t width, int logs) {
    for (int64_t t = first; t < end; t++) {
        const double *a = table + parent[t] * width, *b = table + answer[t] * width;
        double *row = table + t * width;
        if (logs)
            for (size_t c = 0; c < width; c += LANES)
                vstore(row + c, vadd(vload(a + c), vload(b + c)));
        else
            for (size_t c = 0; c < width; c += LANES)
                vstore(row + c, vmul(vload(a + c), vload(b + c)));
    }
}

/* The reverse of `extend`: pass each row's counts down to single answers, and leave it zero. */
ISA static void NAME(fold)(double *counts, const int32_t *parent, const int32_t *answer,
                           int64_t first, int64_t end, size_t width) {
    for (int64_t t = end - 1; t >= first; t--) {
        double *a = counts + parent[t] * width, *b = counts + answer[t] * width;
        double *row = counts + t * width;
        for (size_t c = 0; c < width; c += LANES) {
            const V count = vload(row + c);
            vstore(a + c, vadd(vload(a + c), count));
            vstore(b + c, vadd(vload(b + c), count));
            vstore(row + c, vset(0.0));
        }
    }
}

/* For each of a pattern's answers, the sums over nodes of joint * score and joint * score * node. */
ISA static void NAME(item_scores)(const double *score, const size_t *offset, int n_answers,
                                  const double *joint, const double *node, int n_nodes,
                                  double *level, double *tilt) {
    for (int e = 0; e < n_answers; e++) {
        const double *row = score + offset[e];
        V plain = vset(0.0), tilted = vset(0.0);
        for (int q = 0; q < n_nodes; q += LANES) {
            const V term = vmul(vload(joint + q), vload(row + q));
            plain = vadd(plain, term);
            tilted = vfma(term, vload(node + q), tilted);
        }
        level[e] = vsum(plain);
        tilt[e] = vsum(tilted);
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

static const Loops NAME(loops) = {NAME(walk), NAME(extend), NAME(fold), NAME(item_scores),
                                  NAME(gram)};

#undef PARTS
#undef EACH_PART
#undef AT
#undef NAME
#undef ISA
#undef V
#undef LANES
#undef vload
#undef vstore
#undef vset
#undef vadd
#undef vmul
#undef vfma
#undef vsum
