/* Elementary functions in double precision. A part of vector_loops.h. */

/* exp(x) = 2^n * exp(r) with |r| < 0.35, for x within the bound, which is at most 700. */
ISA INLINE V NAME(exp)(V x, double bound) {
    const double rounder = 1.5 * TWO_TO_52 + 1023; /* leaves n + 1023 in the low bits */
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

/* log(x) = n * log(2) + 2 * atanh(s) with |s| < 0.18, for x from 1e-307 to 1e307. */
ISA INLINE V NAME(log)(V x) {
    const V n = vsub(vbinade(vmul(x, vset(1.4142135623730951))), vset(TWO_TO_52 + 1023));
    const V m = vmul(x, vexponent(vsub(vset(1.5 * TWO_TO_52 + 1023), n)));
    const V s = vdiv(vsub(m, vset(1.0)), vadd(m, vset(1.0)));
    const V square = vmul(s, s), fourth = vmul(square, square);
    V even = vset(2.0 / 17), odd = vset(2.0 / 19);
    for (int power = 13; power > 0; power -= 4) {
        even = vfma(even, fourth, vset(2.0 / power));
        odd = vfma(odd, fourth, vset(2.0 / (power + 2)));
    }
    return vfma(n, vset(0.6931471805599453), vmul(s, vfma(odd, square, even)));
}

/* 1 - exp(-x), given exp(-x) too. Near zero that would cancel, and the series takes over. */
ISA INLINE V NAME(one_less_exp)(V x, V survival) {
    V series = vfma(x, vset(1.0 / 120), vset(-1.0 / 24));
    series = vfma(x, vfma(x, vfma(x, series, vset(1.0 / 6)), vset(-0.5)), vset(1.0));
    return vif_less(vset(1e-3), x, vsub(vset(1.0), survival), vmul(x, series));
}

/* The normal's tail over its density, for x from 0 to 36. Times x + 5 it is smooth in
   t = (x - 5) / (x + 5), and these are the coefficients of its Chebyshev interpolant there. */
ISA INLINE V NAME(mills_ratio)(V x) {
    static const double coefficient[] = {
        -3.431117194717307e-08, -1.25676791814911e-07,   1.5273594734283758e-07,
        1.0571610181806699e-06, -9.020580678679911e-07,  -6.937331899762278e-06,
        1.0015685700564503e-05, 4.1819056155554864e-05,  -0.00012475046432064283,
        -0.00014883640197940612, 0.0013658623615291604,  -0.0019999610534479142,
        -0.007503283223094941,  0.052125502287087115,    -0.17325473405997233,
        0.4136447157407511,     -0.7859110755473748,     1.2415470615736717,
        -1.6678665951889526,    1.9280810471531584};
    const V inverse = vdiv(vset(1.0), vadd(x, vset(5.0)));
    const V t = vmul(vsub(x, vset(5.0)), inverse), square = vmul(t, t);
    V odd = vset(coefficient[0]), even = vset(coefficient[1]);
    for (int c = 2; c < 20; c += 2) {
        odd = vfma(odd, square, vset(coefficient[c]));
        even = vfma(even, square, vset(coefficient[c + 1]));
    }
    return vmul(vfma(odd, t, even), inverse);
}
