/* The E-step's walk over response patterns. A part of vector_loops.h. */

#define OWN (has_own ? own + k : NULL)

ISA INLINE V NAME(own_prior)(const Walk *w, const Own *own, size_t column, int logs) {
    const V prior = vload(w->prior + column), factor = vset(own->factor);
    if (!w->basis) return JOIN(prior, factor);
    const V log_prior = vfma(vload(w->basis + column), vset(own->tilt), vadd(prior, factor));
    return logs ? log_prior : NAME(exp)(log_prior, 700.0);
}

/* Fill one line of `joint` with prior times likelihood, and add it to `sum`. */
ISA INLINE void NAME(fill_line)(const Walk *w, const int32_t *entry, int n_entries, size_t column,
                                int logs, const Own *own, V *sum) {
    const double *table = w->table + column * w->n_table_rows;
    V line[PARTS], other[PARTS]; /* two chains of products hide each other's latency */
    int e = n_entries % 2;
    EACH_PART {
        line[part] = own ? NAME(own_prior)(w, own, column + AT, logs)
                         : vload(w->prior + column + AT);
        other[part] = e ? vload(table + (size_t)entry[0] * LINE + AT) : vset(logs ? 0.0 : 1.0);
    }
    for (; e < n_entries; e += 2) {
        const double *a = table + (size_t)entry[e] * LINE, *b = table + (size_t)entry[e + 1] * LINE;
        EACH_PART {
            line[part] = JOIN(line[part], vload(a + AT));
            other[part] = JOIN(other[part], vload(b + AT));
        }
    }
    EACH_PART {
        line[part] = JOIN(line[part], other[part]);
        vstore(w->joint + column + AT, line[part]);
        sum[part] = vadd(sum[part], line[part]);
    }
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

/* Whether a line lies wholly below its inner neighbour's nearest node, which is negligible too. */
ISA INLINE int NAME(is_tail)(const double *line, double neighbour, double cutoff) {
    int below = neighbour <= cutoff;
    for (int lane = 0; lane < LINE && below; lane++) below = line[lane] <= neighbour;
    return below;
}

/* Where a class's posterior has one mode, nothing lies beyond an edge that is both negligible and
   falling. Neighbouring patterns have like scores, so windows seldom move. Otherwise every node is
   looked at, and the window only spares the counting. */
ISA INLINE int NAME(walk_in)(Walk *shared, int64_t first, int64_t end, const int logs,
                             const int has_own) {
    Walk local = *shared, *w = &local;
    const int n_nodes = w->n_nodes;
    double loglik = 0.0, product = 1.0, total = w->total;

    for (int64_t i = first; i < end; i++) {
        const int32_t *entry = w->entry + w->start[i];
        const int n_entries = (int)(w->start[i + 1] - w->start[i]);
        const int first_class = w->known[i] < 0 ? 0 : w->known[i];
        const int end_class = w->known[i] < 0 ? w->n_classes : first_class + 1;
        Own *own = has_own ? w->own + i * w->n_classes : NULL;
        double cutoff;
        V sum[PARTS];

        EACH_PART sum[part] = vset(0.0);
        for (int k = first_class; k < end_class; k++) {
            if (!w->one_mode) w->low[k] = 0, w->high[k] = n_nodes;
            for (int q = w->low[k]; q < w->high[k]; q += LINE)
                NAME(fill_line)(w, entry, n_entries, (size_t)k * n_nodes + q, logs, OWN, sum);
        }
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
                NAME(fill_line)(w, entry, n_entries, base + low, logs, OWN, sum);
            }
            while (high < n_nodes &&
                   (blind || joint[high - 1] > cutoff || joint[high - 1] > joint[high - 2])) {
                NAME(fill_line)(w, entry, n_entries, base + high, logs, OWN, sum);
                high += LINE;
            }
            if (!w->one_mode) {
                while (high - low > LINE && NAME(is_tail)(joint + low, cutoff, cutoff)) low += LINE;
                while (high - low > LINE && NAME(is_tail)(joint + high - LINE, cutoff, cutoff))
                    high -= LINE;
            } else if (i % 8 == 0) {
                while (high - low > LINE && NAME(is_tail)(joint + low, joint[low + LINE], cutoff))
                    low += LINE;
                while (high - low > LINE &&
                       NAME(is_tail)(joint + high - LINE, joint[high - LINE - 1], cutoff))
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

        for (int k = first_class; has_own && k < end_class; k++) {
            const double *joint = w->joint + (size_t)k * n_nodes;
            V share = vset(0.0), leaning = vset(0.0);
            for (int q = w->low[k]; q < w->high[k]; q += LANES) {
                share = vadd(share, vload(joint + q));
                if (w->basis) leaning = vfma(vload(joint + q), vload(w->basis + q), leaning);
            }
            own[k].share = vsum(share) / total;
            own[k].leaning = vsum(leaning) / total;
        }

        if (w->counts) {
            const V share = vset(w->weight[i] / total);
            for (int k = first_class; k < end_class; k++)
                for (int q = w->low[k], high = w->high[k]; q < high; q += LINE) {
                    const size_t column = (size_t)k * n_nodes + q;
                    double *counts = w->counts + column * w->n_table_rows, *mass = w->mass + column;
                    V posterior[PARTS];
                    EACH_PART posterior[part] = vmul(share, vload(w->joint + column + AT));
                    EACH_PART vstore(mass + AT, vadd(posterior[part], vload(mass + AT)));
                    for (int e = 0; e < n_entries; e++) {
                        double *row = counts + (size_t)entry[e] * LINE;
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
    if (w->own) return NAME(walk_in)(w, first, end, w->logs, 1);
    return w->logs ? NAME(walk_in)(w, first, end, 1, 0) : NAME(walk_in)(w, first, end, 0, 0);
}

#undef OWN
