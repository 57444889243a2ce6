/* The hot loops, compiled once per instruction set and chosen at run time. */
#ifndef ASYMDIF_VECTOR_H
#define ASYMDIF_VECTOR_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Nodes and variables are padded to whole lines of eight doubles: one cache line. */
#define LINE 8
/* A node is skipped when it holds less than this share of a row's likelihood. */
#define NEGLIGIBLE 1e-11
/* Below this likelihood a product is no longer trusted, and the caller switches to logarithms. */
#define SMALLEST_PRODUCT 1e-200

/* How table rows are made. The first stand for single answers, item by item. Each later row
   joins an earlier one with one more answer. */
typedef struct {
    const int32_t *parent, *answer;
    size_t n_answers, n_rows;
} Joins;

/* With covariates, each pattern has a prior of its own in each class. See regression.pxi. */
typedef struct {
    double factor, tilt;  /* for the walk: the class's share, and how its nodes' weights lean */
    double share, leaning; /* from the walk: the posterior's mass, and its sum of the basis */
    double prior_share, offset;
} Own;

/* One walk over response patterns. Tables have a column per class and node. They are stored line
   by line, all rows of one line together, so that a narrow window of nodes stays in the cache. */
typedef struct {
    const int64_t *start;  /* where each pattern's entries begin */
    const int32_t *entry;  /* the table rows whose product is the pattern's likelihood */
    const double *weight;
    const int32_t *known;  /* the pattern's class, or -1 */
    const double *table;
    const double *prior;
    Own *own;              /* patterns by classes, or NULL */
    const double *basis;   /* per column, or NULL. With it, `prior` and factors hold logarithms */
    size_t n_table_rows;
    int n_classes, n_nodes;
    int logs;              /* table and prior hold logarithms */
    int one_mode;          /* the curves are log-concave, so a class's posterior has one mode */
    double *counts;        /* posterior weight per table row, or NULL */
    double *mass;          /* posterior weight of all patterns */
    double *joint;         /* the last pattern's posterior, times `total`, inside the windows */
    int *low, *high;       /* per class, the window of nodes that carry posterior mass */
    double total, loglik;
} Walk;

/* The testlets' answer patterns, at every value of their effect. */
typedef struct {
    Joins joins;
    const int32_t *leaf;   /* the rows that are whole patterns */
    const double *weight;  /* per layer */
    const double *single;  /* the chances of single answers: layers by answers by `width` */
    size_t n_leaves, n_layers, width;
    double *rows, *counts, *leaves;  /* scratch for one line of nodes, which stays in the cache */
} Tree;

static inline void add_line(double *__restrict sum, double factor, const double *a,
                            const double *b) {
    for (int lane = 0; lane < LINE; lane++) sum[lane] += factor * a[lane] * b[lane];
}

typedef struct {
    int (*walk)(Walk *, int64_t, int64_t);
    void (*extend)(const Joins *, const double *, size_t, int, double *);
    void (*fold)(const Joins *, double *, const double *, size_t, double *);
    void (*integrate)(const Tree *, double *);
    void (*distribute)(const Tree *, const double *, const double *, const double *, double *);
    void (*mean_scores)(const double *, const size_t *, int, const double *, const double *, int,
                        double *, double *);
    void (*exponentials)(double, double, const double *, double, int, double *);
    void (*downdate)(double *, size_t, const double *, double, int);
    double (*masked_dot)(const double *, const double *, const double *, int);
    void (*cell_sums)(const double **, size_t, const double **, int, const double *,
                      const double *, int, double *);
    void (*ordered_sums)(const double **, size_t, const double **, int, const double *, size_t, int,
                         int, double *);
    void (*gram)(const double *, int, size_t, unsigned char *, double *);
} Loops;

#if defined(_MSC_VER) && !defined(__clang__)
#define INLINE static __forceinline
#define TARGET(features)
#else
#define INLINE static inline __attribute__((always_inline))
#define TARGET(features) __attribute__((target(features)))
#endif

INLINE double low_bits_as_exponent(double a) {
    uint64_t bits;
    memcpy(&bits, &a, sizeof bits);
    bits <<= 52;
    memcpy(&a, &bits, sizeof bits);
    return a;
}

#define NAME(name) name##_portable
#define ISA
#define V double
#define LANES 1
#define vload(p) (*(p))
#define vstore(p, a) (*(p) = (a))
#define vset(a) (a)
#define vadd(a, b) ((a) + (b))
#define vmul(a, b) ((a) * (b))
#define vfma(a, b, c) ((a) * (b) + (c))
#define vmax(a, b) ((a) > (b) ? (a) : (b))
#define vmin(a, b) ((a) < (b) ? (a) : (b))
#define vexponent low_bits_as_exponent
#define vsum(a) (a)
#include "vector_loops.h"

/* Before version 19, clang-cl hides the vector types from functions with a target attribute. */
#if (defined(__x86_64__) || defined(_M_X64)) && !defined(_M_ARM64EC) && \
    !(defined(_MSC_VER) && defined(__clang__) && __clang_major__ < 19)
#include <immintrin.h>

TARGET("avx2,fma") INLINE double sum_of_four(__m256d a) {
    __m128d pair = _mm_add_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd(a, 1));
    return _mm_cvtsd_f64(_mm_add_sd(pair, _mm_unpackhi_pd(pair, pair)));
}

#define NAME(name) name##_avx2
#define ISA TARGET("avx2,fma")
#define V __m256d
#define LANES 4
#define vload _mm256_loadu_pd
#define vstore _mm256_storeu_pd
#define vset _mm256_set1_pd
#define vadd _mm256_add_pd
#define vmul _mm256_mul_pd
#define vfma _mm256_fmadd_pd
#define vmax _mm256_max_pd
#define vmin _mm256_min_pd
#define vexponent(a) _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(a), 52))
#define vsum sum_of_four
#include "vector_loops.h"

#define NAME(name) name##_avx512
#define ISA TARGET("avx512f,avx2,fma")
#define V __m512d
#define LANES 8
#define vload _mm512_loadu_pd
#define vstore _mm512_storeu_pd
#define vset _mm512_set1_pd
#define vadd _mm512_add_pd
#define vmul _mm512_mul_pd
#define vfma _mm512_fmadd_pd
#define vmax _mm512_max_pd
#define vmin _mm512_min_pd
#define vexponent(a) _mm512_castsi512_pd(_mm512_slli_epi64(_mm512_castpd_si512(a), 52))
#define vsum _mm512_reduce_add_pd
#include "vector_loops.h"

static const Loops *const all_loops[] = {&loops_portable, &loops_avx2, &loops_avx512};

#if defined(_MSC_VER)
#include <intrin.h>
TARGET("xsave") static int count_instruction_sets(void) {
    const int fma_osxsave_avx = 1 << 12 | 1 << 27 | 1 << 28;
    int basic[4], extended[4];
    unsigned long long saved_registers;
    __cpuid(basic, 0);
    if (basic[0] < 7) return 1;
    __cpuid(basic, 1);
    if ((basic[2] & fma_osxsave_avx) != fma_osxsave_avx) return 1;
    __cpuidex(extended, 7, 0);
    saved_registers = _xgetbv(0);
    if ((saved_registers & 0x06) != 0x06 || !(extended[1] & 1 << 5)) return 1;
    return (saved_registers & 0xe6) == 0xe6 && (extended[1] & 1 << 16) ? 3 : 2;
}
#else
static int count_instruction_sets(void) {
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 1;
    return __builtin_cpu_supports("avx512f") ? 3 : 2;
}
#endif

/* Denormal numbers are slow on x86. The mode is per thread, and is restored before Python runs. */
static inline unsigned int flush_denormals(void) {
    unsigned int mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040);
    return mode;
}
static inline void restore_denormals(unsigned int mode) { _mm_setcsr(mode); }

#else
static const Loops *const all_loops[] = {&loops_portable};
static int count_instruction_sets(void) { return 1; }
static inline unsigned int flush_denormals(void) { return 0; }
static inline void restore_denormals(unsigned int mode) { (void)mode; }
#endif

#endif
