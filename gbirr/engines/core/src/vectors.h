/* All that differs between vector paths. The compiler's flags choose one.
 * Memory access limits the speed, so vectors wider than AVX2's gain nothing. */
#ifndef GBIRR_VECTORS_H
#define GBIRR_VECTORS_H

#include "state.h"

#include <string.h>

#ifdef PATH_AVX2
#define WIDTH 8
#define PATH avx2
#else
#define WIDTH 4
#define PATH portable
#endif

#define INLINE static inline __attribute__((always_inline))
#define EACH_LANE(k) _Pragma("GCC unroll 16") for (size_t k = 0; k < WIDTH; k++)
#define EACH_QUARTER(k) _Pragma("GCC unroll 4") for (size_t k = 0; k < 4; k++)

typedef float Floats __attribute__((vector_size(4 * WIDTH)));
typedef int32_t Ints __attribute__((vector_size(4 * WIDTH)));
typedef uint32_t Bits __attribute__((vector_size(4 * WIDTH)));

/* WIDTH quads, transposed. */
typedef struct {
    Floats x, y, z, w;
} Columns;

INLINE Floats load(const void *from) {
    Floats v;
    memcpy(&v, from, sizeof v);
    return v;
}

INLINE void store(void *to, Floats v) { memcpy(to, &v, sizeof v); }

INLINE Quad quad_at(const Quad *quads, uint32_t byte_offset) {
    return *(const Quad *)(const void *)((const char *)quads + byte_offset);
}

/* Each path gives these. A vector is a stack of quads.
 *   stacked(quads, offsets)  the quads at every fourth of these byte offsets
 *   unstack(v, out)          writes the stack to every fourth of `out`
 *   repeated(quad)           a stack of copies
 *   folded(v)                the sum of the stack
 *   SPREAD(v, k)             each quad's lane k, in all four of its lanes
 *   at_most(a, b)            the lesser in each lane; b if a is not a number
 *   lanes_below(a, b)        a bit for each lane in which a < b
 *   packed(v, lanes)         those lanes of v, moved to the front
 */
#ifdef PATH_AVX2
#include <immintrin.h>

#define UNZIP(a, b, lanes) _mm256_shuffle_ps(a, b, lanes)
#define SPREAD(v, k) _mm256_permute_ps(v, 0x55 * (k))
#define ZIP_LOW _mm256_unpacklo_ps
#define ZIP_HIGH _mm256_unpackhi_ps

INLINE Floats stacked(const Quad *quads, const uint32_t *offsets) {
    return _mm256_set_m128(quad_at(quads, offsets[4]), quad_at(quads, offsets[0]));
}

INLINE void unstack(Floats v, Quad *out) {
    out[0] = _mm256_castps256_ps128(v);
    out[4] = _mm256_extractf128_ps(v, 1);
}

INLINE unsigned lanes_below(Floats a, Floats b) {
    return (unsigned)_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ));
}

/* For each set of lanes, their numbers in order, one in each byte. */
#define PREPEND(lanes, k, rest) ((lanes) >> (k) & 1 ? (uint64_t)(k) << SLOT(lanes, k) : 0) | (rest)
#define SLOT(lanes, k) (8 * __builtin_popcount((lanes) & ((1 << (k)) - 1)))
#define HIGH_ORDER(m) PREPEND(m, 4, PREPEND(m, 5, PREPEND(m, 6, PREPEND(m, 7, 0))))
#define ORDER(m) PREPEND(m, 1, PREPEND(m, 2, PREPEND(m, 3, HIGH_ORDER(m))))
#define ORDERS_4(m) ORDER(m), ORDER((m) + 1), ORDER((m) + 2), ORDER((m) + 3)
#define ORDERS_16(m) ORDERS_4(m), ORDERS_4((m) + 4), ORDERS_4((m) + 8), ORDERS_4((m) + 12)
#define ORDERS_64(m) ORDERS_16(m), ORDERS_16((m) + 16), ORDERS_16((m) + 32), ORDERS_16((m) + 48)
static const uint64_t ORDERS[256] = {ORDERS_64(0), ORDERS_64(64), ORDERS_64(128), ORDERS_64(192)};

INLINE Floats packed(Floats v, unsigned lanes) {
    const __m128i order = _mm_cvtsi64_si128((long long)ORDERS[lanes]);
    return _mm256_permutevar8x32_ps(v, _mm256_cvtepu8_epi32(order));
}

INLINE Floats repeated(Quad quad) { return _mm256_set_m128(quad, quad); }

INLINE Floats at_most(Floats a, Floats b) { return _mm256_min_ps(a, b); }

INLINE Quad folded(Floats v) { return _mm256_castps256_ps128(v) + _mm256_extractf128_ps(v, 1); }

#else

#ifdef __clang__
#define MIX(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define MIX(a, b, ...) __builtin_shuffle(a, b, (Ints){__VA_ARGS__})
#endif
#define UNZIP(a, b, lanes) ((lanes) == 0x44 ? MIX(a, b, 0, 1, 4, 5) : MIX(a, b, 2, 3, 6, 7))
#define SPREAD(v, k) MIX(v, v, k, k, k, k)
#define ZIP_LOW(a, b) MIX(a, b, 0, 4, 1, 5)
#define ZIP_HIGH(a, b) MIX(a, b, 2, 6, 3, 7)

INLINE Floats stacked(const Quad *quads, const uint32_t *offsets) {
    return quad_at(quads, offsets[0]);
}

INLINE void unstack(Floats v, Quad *out) { out[0] = v; }

INLINE unsigned lanes_below(Floats a, Floats b) {
    Ints bits = (a < b) & (Ints){1, 2, 4, 8};
    bits |= MIX(bits, bits, 2, 3, 0, 1);
    return (unsigned)(bits[0] | bits[1]);
}

INLINE Floats repeated(Quad quad) { return quad; }

INLINE Floats at_most(Floats a, Floats b) {
    const Ints less = a < b;
    return (Floats)(((Ints)a & less) | ((Ints)b & ~less));
}

INLINE Quad folded(Floats v) { return v; }

#endif

/* Transposes each group of four lanes. */
INLINE Columns transposed(Floats a, Floats b, Floats c, Floats d) {
    const Floats ab_low = ZIP_LOW(a, b), ab_high = ZIP_HIGH(a, b);
    const Floats cd_low = ZIP_LOW(c, d), cd_high = ZIP_HIGH(c, d);
    return (Columns){UNZIP(ab_low, cd_low, 0x44), UNZIP(ab_low, cd_low, 0xEE),
                     UNZIP(ab_high, cd_high, 0x44), UNZIP(ab_high, cd_high, 0xEE)};
}

/* The quads at these byte offsets. Hardware gathers are slower. */
INLINE Columns fetch(const Quad *quads, const uint32_t *offsets) {
    return transposed(stacked(quads, offsets), stacked(quads, offsets + 1),
                      stacked(quads, offsets + 2), stacked(quads, offsets + 3));
}

INLINE Floats spare_lanes(const Quad *quads, const uint32_t *offsets) {
    return fetch(quads, offsets).w;
}

INLINE float total(Floats v) {
    Quad sum = folded(v);
    sum += (Quad){sum[2], sum[3], sum[2], sum[3]};
    return sum[0] + sum[1];
}

/* Writes the chosen lanes one after another, and may spoil the rest of a vector's length. */
INLINE void store_packed(void *to, Floats v, unsigned lanes) {
#ifdef PATH_AVX2
    store(to, packed(v, lanes));
#else
    char *next = to;
    EACH_LANE (k) {
        const int32_t bits = ((Ints)v)[k];
        memcpy(next, &bits, sizeof bits);
        next += sizeof bits * (lanes >> k & 1);
    }
#endif
}

INLINE unsigned lane_count(unsigned lanes) {
#ifdef PATH_AVX2
    return (unsigned)__builtin_popcount(lanes);
#else
    return 0x4332322132212110u >> 4 * lanes & 7; /* the baseline x86 has no such instruction */
#endif
}

INLINE Floats splat(float value) { return value - (Floats){0}; }

INLINE Ints lane_numbers(void) {
    Ints numbers = {0};
    EACH_LANE (k)
        numbers[k] = (int32_t)k;
    return numbers;
}

#endif
