/* Included by vector.h once per instruction set, with NAME, ISA, V, LANES and the v* operations. */

#define PARTS (LINE / LANES)
#define EACH_PART for (int part = 0; part < PARTS; part++)
#define AT (part * LANES)
#define OWN (has_own ? own + k : NULL)
#define JOIN(a, b) (logs ? vadd(a, b) : vmul(a, b))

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
ISA static void NAME(downdate)(double *matrix, size_t width, const double *v, double factor, int n) {
    for (int a = 0; a < n; a++) {
        double *row = matrix + a * width;
        const V own = vset(-factor * v[a]);
        for (int b = 0; b <= a; b += LANES) vstore(row + b, vfma(own, vload(v + b), vload(row + b)));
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

static const Loops NAME(loops) = {NAME(walk), NAME(extend), NAME(fold), NAME(integrate),
                                  NAME(distribute), NAME(mean_scores), NAME(exponentials),
                                  NAME(downdate), NAME(masked_dot), NAME(cell_sums),
                                  NAME(ordered_sums), NAME(gram)};

#undef PARTS
#undef EACH_PART
#undef AT
#undef OWN
#undef JOIN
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
#undef vmax
#undef vmin
#undef vexponent
#undef vsum
