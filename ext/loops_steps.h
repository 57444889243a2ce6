/* Items with more than two ordered answers. A part of vector_loops.h.

   Step s leads from answer s to answer s + 1, and has the predictor z - offset[s]. The offsets are
   a gap apart, and their mean is zero. Widening a gap raises the steps above it, and then lowers
   all by its SHARE. */

#define SHARE(gap) ((n_gaps - (gap)) / (n_gaps + 1.0))
#define AT_ONCE 32
/* Far out, clipping can give two steps the same chance. The answer between them keeps a sliver. */
#define LARGEST_RATIO (1.0 - 1e-12)

/* P(answer > s) = F(z - offset[s]), on at most AT_ONCE nodes from `first`. An answer between two
   steps is taken as a share of the smaller tail, so that nothing cancels or is 0 / 0. */
ISA INLINE void NAME(graded)(const Steps *s, const double *offset, int first, int n) {
    enum { CHANCE, BY_PREDICTOR, BY_SHAPE };
    const int n_gaps = s->n_gaps, logs = s->logs;
    double step[2][3][2 * AT_ONCE]; /* the last two, each with its wrong and its right answer */
    for (int y = 0; y < n_gaps + 2; y++) {
        double(*upper)[2 * AT_ONCE] = step[y % 2], (*lower)[2 * AT_ONCE] = step[1 - y % 2];
        const Answers curve = {upper[CHANCE], upper[BY_PREDICTOR],
                               s->by_shape ? upper[BY_SHAPE] : NULL, AT_ONCE};
        if (y <= n_gaps)
            NAME(curves)(s->link, s->level - offset[y], s->tilt, s->shape, s->node + first, n, logs,
                         &curve);
        for (int q = 0; q < n; q += LANES) {
            const size_t at = y * s->to_next + first + q;
            V chance, by_predictor, by_shape = vset(0.0), by_upper = vset(0.0);
            if (y == 0 || y > n_gaps) {
#define END(table) vload(y ? lower[table] + AT_ONCE + q : upper[table] + q)
                chance = END(CHANCE), by_predictor = END(BY_PREDICTOR);
                if (s->by_shape) by_shape = END(BY_SHAPE);
#undef END
            } else {
                const V right = vload(upper[CHANCE] + AT_ONCE + q);
                const V wrong = vload(upper[CHANCE] + q);
#define SIDE(if_right, if_wrong, table) \
    vif_less(right, wrong, vload(if_right[table] + AT_ONCE + q), vload(if_wrong[table] + q))
                const V tail = SIDE(lower, upper, CHANCE), rest = SIDE(upper, lower, CHANCE);
                const V ratio = vmin(logs ? NAME(exp)(vsub(rest, tail), 700.0)
                                          : vdiv(rest, vadd(tail, vset(1e-300))),
                                     vset(LARGEST_RATIO));
                const V left = vsub(vset(1.0), ratio), outer = vdiv(vset(1.0), left);
                const V inner = vmul(vsub(vset(0.0), ratio), outer);
                const V by_outer = vmul(SIDE(lower, upper, BY_PREDICTOR), outer);
                const V by_inner = vmul(SIDE(upper, lower, BY_PREDICTOR), inner);
                chance = logs ? vadd(tail, NAME(log)(left)) : vmul(tail, left);
                by_predictor = vadd(by_outer, by_inner);
                by_upper = vif_less(right, wrong, by_inner, by_outer);
                if (s->by_shape)
                    by_shape = vfma(SIDE(lower, upper, BY_SHAPE), outer,
                                    vmul(SIDE(upper, lower, BY_SHAPE), inner));
#undef SIDE
            }
            vstore(s->chance + at, chance);
            vstore(s->by_predictor + at, by_predictor);
            if (s->by_shape) vstore(s->by_shape + at, by_shape);
            if (y && y <= n_gaps)
                vstore(s->by_gap + (y - 1) * s->to_next_gap + at,
                       vsub(vmul(vset(SHARE(y - 1)), by_predictor), by_upper));
        }
    }
}

/* A gap that does not begin at an answer's lower step moves both of its steps alike. */
ISA INLINE void NAME(other_gaps)(const Steps *s) {
    const int n_gaps = s->n_gaps;
    for (int gap = 0; gap < n_gaps; gap++)
        for (int y = 0; y < n_gaps + 2; y++) {
            const V share = vset(SHARE(gap) - (y > gap + 1));
            const double *from = s->by_predictor + y * s->to_next;
            double *to = s->by_gap + gap * s->to_next_gap + y * s->to_next;
            for (int q = 0; y != gap + 1 && q < s->n_nodes; q += LANES)
                vstore(to + q, vmul(share, vload(from + q)));
        }
}

/* The log odds of answer s + 1 against answer s are z - offset[s]. */
ISA INLINE void NAME(partial_credit)(const Steps *s, const double *offset) {
    const int n_gaps = s->n_gaps, n_answers = n_gaps + 2;
    for (int q = 0; q < s->n_nodes; q += LANES) {
        const V z = vfma(vset(s->tilt), vload(s->node + q), vset(s->level));
        V logit[MOST_CATEGORIES], chance[MOST_CATEGORIES], peak, total, mean, at_least, excess;
        logit[0] = peak = total = mean = at_least = excess = vset(0.0);
        for (int y = 1; y < n_answers; y++) {
            logit[y] = vadd(logit[y - 1], vsub(z, vset(offset[y - 1])));
            peak = vmax(peak, logit[y]);
        }
        for (int y = 0; y < n_answers; y++) {
            chance[y] = NAME(exp)(vsub(logit[y], peak), 600.0);
            total = vadd(total, chance[y]);
        }
        if (s->logs) peak = vadd(peak, NAME(log)(total));
        total = vdiv(vset(1.0), total);
        for (int y = 0; y < n_answers; y++) {
            chance[y] = vmul(chance[y], total);
            mean = vfma(vset((double)y), chance[y], mean);
        }
        for (int y = 0; y < n_answers; y++) {
            vstore(s->chance + y * s->to_next + q, s->logs ? vsub(logit[y], peak) : chance[y]);
            vstore(s->by_predictor + y * s->to_next + q, vsub(vset((double)y), mean));
        }
        for (int gap = n_gaps - 1; gap >= 0; gap--) {
            at_least = vadd(at_least, chance[gap + 2]);
            excess = vadd(excess, at_least); /* the expected number of steps above this gap */
            vstore(s->by_gap + gap * s->to_next_gap + q, vfma(vset(-SHARE(gap)), mean, excess));
        }
    }
    for (int gap = 0; gap < n_gaps; gap++)
        for (int y = 1; y < n_answers; y++) {
            const V change = vset(SHARE(gap) * y - (y > gap + 1 ? y - gap - 1 : 0));
            double *lowest = s->by_gap + gap * s->to_next_gap;
            for (int q = 0; q < s->n_nodes; q += LANES)
                vstore(lowest + y * s->to_next + q, vadd(change, vload(lowest + q)));
        }
}

ISA static void NAME(steps)(const Steps *given) {
    const Steps s = *given;
    const int n_gaps = s.n_gaps;
    double offset[MOST_CATEGORIES];
    offset[0] = 0.0;
    for (int gap = 0; gap < n_gaps; gap++) offset[0] -= SHARE(gap) * s.gap[gap];
    for (int gap = 0; gap < n_gaps; gap++) offset[gap + 1] = offset[gap] + s.gap[gap];
    if (!s.cumulative) {
        NAME(partial_credit)(&s, offset);
        return;
    }
    for (int q = 0; q < s.n_nodes; q += AT_ONCE)
        NAME(graded)(&s, offset, q, s.n_nodes - q < AT_ONCE ? s.n_nodes - q : AT_ONCE);
    NAME(other_gaps)(&s);
}

/* As `cell_sums`, with the information taken from the products of the scores. The gaps follow
   `n_plain` coordinates. Their tables are made of few rows, as above, and so are their sums. */
ISA static void NAME(ordered_sums)(const double **score, size_t to_next, const double **factor,
                                   int n_plain, int n_gaps, int cumulative, const double *counts,
                                   size_t to_next_count, int n_nodes, double *sums) {
#define SUM(a, b) sums[(a) * ((a) + 3) / 2 + 1 + (b)] /* with a `b` of -1, the gradient */
#define COUNTED(b, y) \
    vmul(vload(counts + (y) * to_next_count + q), vload(score[b] + (y) * to_next + q))
    const int n_answers = n_gaps + 2;
    for (int b = 0; b < n_plain + n_gaps; b++) {
        /* Per answer, the sums of b's scores: alone, times the level's, and times its own gap's. */
        double total[MOST_CATEGORIES][4], with_level = 0.0, with_answer = 0.0;
        double above = 0.0, excess = 0.0;
        for (int y = 0; y < n_answers; y++) {
            const double *own = score[y && y <= n_gaps ? n_plain + y - 1 : 0] + y * to_next;
            V sum[4] = {vset(0.0), vset(0.0), vset(0.0), vset(0.0)};
            for (int q = 0; q < n_nodes; q += LANES) {
                const V counted = vmul(COUNTED(b, y), vload(factor[b] + q));
                sum[0] = vadd(counted, sum[0]);
                sum[1] = vfma(counted, vload(score[0] + y * to_next + q), sum[1]);
                sum[2] = vfma(counted, vload(own + q), sum[2]);
            }
            vsums(sum, total[y]);
            SUM(b, -1) += total[y][0];
            with_level += total[y][1], with_answer += y * total[y][0];
        }
        if (b < n_plain) SUM(b, 0) += with_level;
        for (int a = 1; a <= b && b < n_plain; a++) {
            V sum = vset(0.0);
            for (int q = 0; q < n_nodes; q += LANES) {
                V at_node = vset(0.0);
                for (int y = 0; y < n_answers; y++)
                    at_node = vfma(COUNTED(b, y), vload(score[a] + y * to_next + q), at_node);
                sum = vfma(at_node, vmul(vload(factor[a] + q), vload(factor[b] + q)), sum);
            }
            SUM(b, a) += vsum(sum);
        }
        for (int gap = n_gaps - 1; gap >= 0 && n_plain + gap >= b; gap--) {
            const double *own = total[gap + 1];
            above += total[gap + 2][cumulative], excess += above;
            if (!cumulative) SUM(n_plain + gap, b) += SHARE(gap) * with_answer - excess;
            else SUM(n_plain + gap, b) += SHARE(gap) * (with_level - own[1]) - above + own[2];
        }
        if (cumulative) continue;
        /* What is left of a partial-credit gap's score is that of the lowest answer. */
        V lowest[MOST_CATEGORIES];
        const int first = b < n_plain ? 0 : b - n_plain;
        for (int gap = first; gap < n_gaps; gap++) lowest[gap] = vset(0.0);
        for (int q = 0; q < n_nodes; q += LANES) {
            V at_node = vset(0.0);
            for (int y = 0; y < n_answers; y++) at_node = vadd(COUNTED(b, y), at_node);
            at_node = vmul(at_node, vload(factor[b] + q));
            for (int gap = first; gap < n_gaps; gap++)
                lowest[gap] = vfma(at_node, vload(score[n_plain + gap] + q), lowest[gap]);
        }
        for (int gap = first; gap < n_gaps; gap++) SUM(n_plain + gap, b) += vsum(lowest[gap]);
    }
#undef SUM
#undef COUNTED
}

#undef SHARE
#undef AT_ONCE
#undef LARGEST_RATIO
