/* Each instruction set's operations, and its copy of the loops. A part of vector.h. */

#if defined(_MSC_VER) && !defined(__clang__)
#define INLINE static __forceinline
#define TARGET(features)
#else
#define INLINE static inline __attribute__((always_inline))
#define TARGET(features) __attribute__((target(features)))
#endif

#define TWO_TO_52 4503599627370496.0

INLINE double low_bits_as_exponent(double a) {
    uint64_t bits;
    memcpy(&bits, &a, sizeof bits);
    bits <<= 52;
    memcpy(&a, &bits, sizeof bits);
    return a;
}

/* 2^52 plus the biased exponent of a positive number. */
INLINE double exponent_as_low_bits(double a) {
    uint64_t bits;
    memcpy(&bits, &a, sizeof bits);
    bits = bits >> 52 | (uint64_t)0x433 << 52;
    memcpy(&a, &bits, sizeof bits);
    return a;
}

/* Single precision has only the operations of the passes. `vsums` stores four sums of lanes. */
#define NAME(name) name##_portable_single
#define ISA
#define SINGLE 1
#define V float
#define LANES 1
#define vload(p) (*(p))
#define vstore(p, a) (*(p) = (a))
#define vset(a) ((float)(a))
#define vadd(a, b) ((a) + (b))
#define vsub(a, b) ((a) - (b))
#define vmul(a, b) ((a) * (b))
#define vfma(a, b, c) ((a) * (b) + (c))
#define vmax(a, b) ((a) > (b) ? (a) : (b))
#define vsum(a) (a)
#include "vector_loops.h"

#define NAME(name) name##_portable
#define ISA
#define SINGLE 0
#define SINGLE_PASSES passes_portable_single
#define V double
#define LANES 1
#define vload(p) (*(p))
#define vstore(p, a) (*(p) = (a))
#define vset(a) (a)
#define vadd(a, b) ((a) + (b))
#define vsub(a, b) ((a) - (b))
#define vmul(a, b) ((a) * (b))
#define vdiv(a, b) ((a) / (b))
#define vfma(a, b, c) ((a) * (b) + (c))
#define vmax(a, b) ((a) > (b) ? (a) : (b))
#define vmin(a, b) ((a) < (b) ? (a) : (b))
#define vif_less(a, b, yes, no) ((a) < (b) ? (yes) : (no))
#define vexponent low_bits_as_exponent
#define vbinade exponent_as_low_bits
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

TARGET("avx2,fma") INLINE float sum_of_eight(__m256 a) {
    __m128 four = _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
    four = _mm_add_ps(four, _mm_movehl_ps(four, four));
    return _mm_cvtss_f32(_mm_add_ss(four, _mm_movehdup_ps(four)));
}

TARGET("avx2,fma") INLINE void sums_of_four(const __m256d *a, double *out) {
    const __m256d x = _mm256_hadd_pd(a[0], a[1]), y = _mm256_hadd_pd(a[2], a[3]);
    _mm256_storeu_pd(out, _mm256_add_pd(_mm256_permute2f128_pd(x, y, 0x21),
                                        _mm256_blend_pd(x, y, 0xc)));
}

TARGET("avx2,fma") INLINE void sums_of_eight(const __m256 *a, double *out) {
    const __m256 x = _mm256_add_ps(_mm256_unpacklo_ps(a[0], a[1]), _mm256_unpackhi_ps(a[0], a[1]));
    const __m256 y = _mm256_add_ps(_mm256_unpacklo_ps(a[2], a[3]), _mm256_unpackhi_ps(a[2], a[3]));
    const __m256 z = _mm256_add_ps(_mm256_shuffle_ps(x, y, 0x44), _mm256_shuffle_ps(x, y, 0xee));
    _mm256_storeu_pd(out, _mm256_cvtps_pd(_mm_add_ps(_mm256_castps256_ps128(z),
                                                     _mm256_extractf128_ps(z, 1))));
}

/* A line of floats fills these registers, so AVX-512 uses them too. */
#define NAME(name) name##_avx2_single
#define ISA TARGET("avx2,fma")
#define SINGLE 1
#define V __m256
#define LANES 8
#define vload _mm256_loadu_ps
#define vstore _mm256_storeu_ps
#define vset(a) _mm256_set1_ps((float)(a))
#define vadd _mm256_add_ps
#define vsub _mm256_sub_ps
#define vmul _mm256_mul_ps
#define vfma _mm256_fmadd_ps
#define vmax _mm256_max_ps
#define vsum sum_of_eight
#define vsums sums_of_eight
#include "vector_loops.h"

#define NAME(name) name##_avx2
#define ISA TARGET("avx2,fma")
#define SINGLE 0
#define SINGLE_PASSES passes_avx2_single
#define V __m256d
#define LANES 4
#define vload _mm256_loadu_pd
#define vstore _mm256_storeu_pd
#define vset _mm256_set1_pd
#define vadd _mm256_add_pd
#define vsub _mm256_sub_pd
#define vmul _mm256_mul_pd
#define vdiv _mm256_div_pd
#define vfma _mm256_fmadd_pd
#define vmax _mm256_max_pd
#define vmin _mm256_min_pd
#define vif_less(a, b, yes, no) _mm256_blendv_pd(no, yes, _mm256_cmp_pd(a, b, _CMP_LT_OQ))
#define vexponent(a) _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(a), 52))
#define vbinade(a) \
    _mm256_or_pd(_mm256_castsi256_pd(_mm256_srli_epi64(_mm256_castpd_si256(a), 52)), \
                 vset(TWO_TO_52))
#define vsum sum_of_four
#define vsums sums_of_four
#include "vector_loops.h"

#define NAME(name) name##_avx512
#define ISA TARGET("avx512f,avx2,fma")
#define SINGLE 0
#define SINGLE_PASSES passes_avx2_single
#define V __m512d
#define LANES 8
#define vload _mm512_loadu_pd
#define vstore _mm512_storeu_pd
#define vset _mm512_set1_pd
#define vadd _mm512_add_pd
#define vsub _mm512_sub_pd
#define vmul _mm512_mul_pd
#define vdiv _mm512_div_pd
#define vfma _mm512_fmadd_pd
#define vmax _mm512_max_pd
#define vmin _mm512_min_pd
#define vif_less(a, b, yes, no) _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), no, yes)
#define vexponent(a) _mm512_castsi512_pd(_mm512_slli_epi64(_mm512_castpd_si512(a), 52))
#define vbinade(a)                                                                     \
    _mm512_castsi512_pd(_mm512_or_si512(_mm512_srli_epi64(_mm512_castpd_si512(a), 52), \
                                        _mm512_castpd_si512(vset(TWO_TO_52))))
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
