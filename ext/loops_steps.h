/* Items with more than two ordered answers. A part of vector_loops.h.

   Step s leads from answer s to answer s + 1, and has the predictor z - offset[s]. The offsets are
   a gap apart, and their mean is zero. Widening a gap raises the steps above it, and then lowers
   all by its SHARE. */

#define SHARE(gap) ((n_gaps - (gap)) / (n_gaps + 1.0))
/* A gap's score at answer y: graded, a multiple of the level's, unless the gap lies between the
   answer's steps; partial credit, this much more than at the lowest answer. */
#define GRADED(gap, y) (SHARE(gap) - ((y) > (gap) + 1))
#define CREDIT(gap, y) (SHARE(gap) * (y) - ((y) > (gap) + 1 ? (y) - (gap) - 1 : 0))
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
}

/* `steps` fills one row of each gap's table: the graded answer that begins at the gap, or the
   lowest partial-credit one. That is all that an E-step needs. This fills the others. */
ISA static void NAME(other_gap_rows)(const Steps *s) {
    const int n_gaps = s->n_gaps, cumulative = s->cumulative;
    for (int gap = 0; gap < n_gaps; gap++)
        for (int y = 0; y < n_gaps + 2; y++) {
            double *lowest = s->by_gap + gap * s->to_next_gap;
            const double *from = cumulative ? s->by_predictor + y * s->to_next : lowest;
            const V times = vset(cumulative ? GRADED(gap, y) : 1.0);
            const V plus = vset(cumulative ? 0.0 : CREDIT(gap, y));
            for (int q = 0; y != (cumulative ? gap + 1 : 0) && q < s->n_nodes; q += LANES)
                vstore(lowest + y * s->to_next + q, vfma(times, vload(from + q), plus));
        }
}

#define SUM(a, b) sums[(a) * ((a) + 3) / 2 + 1 + (b)] /* with a `b` of -1, the gradient */
#define COUNT(y) vload(counts + (y) * to_next_count + q)
#define SCORE(a, y) vload(score[a] + (y) * to_next + q)

ISA INLINE void NAME(graded_sums)(const double **score, size_t to_next, const double **factor,
                                  int n_plain, int n_gaps, const double *counts,
                                  size_t to_next_count, int n_nodes, double *sums) {
    /* Per answer, the sums of a score: alone, times the level's, and times its own gap's. */
    double total[MOST_CATEGORIES][4], of_level[MOST_CATEGORIES][4];
    for (int b = 0; b < n_plain + n_gaps; b++) {
        double with_level = 0.0, above = 0.0;
        for (int y = 0; y < n_gaps + 2; y++) {
            const int own = y && y <= n_gaps ? n_plain + y - 1 : 0;
            if (b < n_plain || b == own) {
                V sum[4] = {vset(0.0), vset(0.0), vset(0.0), vset(0.0)};
                for (int q = 0; q < n_nodes; q += LANES) {
                    const V counted = vmul(vmul(COUNT(y), SCORE(b, y)), vload(factor[b] + q));
                    sum[0] = vadd(counted, sum[0]);
                    sum[1] = vfma(counted, SCORE(0, y), sum[1]);
                    sum[2] = vfma(counted, SCORE(own, y), sum[2]);
                }
                vsums(sum, total[y]);
            } else {
                for (int i = 0; i < 3; i++) total[y][i] = GRADED(b - n_plain, y) * of_level[y][i];
            }
            SUM(b, -1) += total[y][0], with_level += total[y][1];
        }
        if (!b) memcpy(of_level, total, (n_gaps + 2) * sizeof total[0]);
        if (b < n_plain) SUM(b, 0) += with_level;
        for (int gap = n_gaps - 1; gap >= 0 && n_plain + gap >= b; gap--) {
            const double *own = total[gap + 1];
            above += total[gap + 2][1];
            SUM(n_plain + gap, b) += SHARE(gap) * (with_level - own[1]) - above + own[2];
        }
    }
}

ISA INLINE void NAME(credit_sums)(const double **score, size_t to_next, const double **factor,
                                  int n_plain, int n_gaps, const double *counts,
                                  size_t to_next_count, int n_nodes, double *sums) {
    for (int b = 0; b < n_plain + n_gaps; b++) {
        const int first = b < n_plain ? 0 : b - n_plain;
        double more[MOST_CATEGORIES], with_answer = 0.0, above = 0.0, excess = 0.0;
        V by_answer[MOST_CATEGORIES], with_lowest[MOST_CATEGORIES], with_level = vset(0.0);
        for (int y = 0; y < n_gaps + 2; y++)
            by_answer[y] = with_lowest[y] = vset(0.0), more[y] = CREDIT(first, y);
        for (int q = 0; q < n_nodes; q += LANES) {
            const V lowest = SCORE(b, 0);
            V at_node = vset(0.0);
            for (int y = 0; y < n_gaps + 2; y++) {
                const V own = b < n_plain ? vmul(SCORE(b, y), vload(factor[b] + q))
                                          : vadd(lowest, vset(more[y]));
                const V counted = vmul(COUNT(y), own);
                at_node = vadd(counted, at_node), by_answer[y] = vadd(counted, by_answer[y]);
            }
            with_level = vfma(at_node, SCORE(0, 0), with_level);
            for (int gap = first; gap < n_gaps; gap++)
                with_lowest[gap] = vfma(at_node, SCORE(n_plain + gap, 0), with_lowest[gap]);
        }
        for (int y = 0; y < n_gaps + 2; y++) {
            more[y] = vsum(by_answer[y]);
            SUM(b, -1) += more[y], with_answer += y * more[y];
        }
        if (b < n_plain) SUM(b, 0) += vsum(with_level) + with_answer;
        for (int gap = n_gaps - 1; gap >= first; gap--) {
            above += more[gap + 2], excess += above;
            SUM(n_plain + gap, b) += vsum(with_lowest[gap]) + SHARE(gap) * with_answer - excess;
        }
    }
}

/* As `cell_sums`, with the information taken from the products of the scores. The gaps follow
   `n_plain` coordinates, and have only the rows that `steps` fills. */
ISA static void NAME(ordered_sums)(const double **score, size_t to_next, const double **factor,
                                   int n_plain, int n_gaps, int cumulative, const double *counts,
                                   size_t to_next_count, int n_nodes, double *sums) {
#define ALL score, to_next, factor, n_plain, n_gaps, counts, to_next_count, n_nodes, sums
    if (cumulative) NAME(graded_sums)(ALL);
    else NAME(credit_sums)(ALL);
#undef ALL
    for (int a = 1; a < n_plain; a++)
        for (int b = 1; b <= a; b++) {
            V sum = vset(0.0);
            for (int q = 0; q < n_nodes; q += LANES) {
                V at_node = vset(0.0);
                for (int y = 0; y < n_gaps + 2; y++)
                    at_node = vfma(vmul(COUNT(y), SCORE(a, y)), SCORE(b, y), at_node);
                sum = vfma(at_node, vmul(vload(factor[a] + q), vload(factor[b] + q)), sum);
            }
            SUM(a, b) += vsum(sum);
        }
}

#undef SUM
#undef COUNT
#undef SCORE
#undef SHARE
#undef GRADED
#undef CREDIT
#undef AT_ONCE
#undef LARGEST_RATIO
