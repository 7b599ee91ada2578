// Vectors as wide as the instruction set being compiled for, in the compiler's portable vector notation.
#pragma once
#include <stdint.h>
#include <string.h>
#if defined(__x86_64__)
#include <immintrin.h>
#endif

#if defined(__AVX512F__)
#define LANES 16
#elif defined(__AVX2__)
#define LANES 8
#else
#define LANES 4
#endif

#define INLINE static inline __attribute__((always_inline))

typedef float vf __attribute__((vector_size(4 * LANES)));
typedef int32_t vi __attribute__((vector_size(4 * LANES)));

INLINE size_t padded(size_t count) { return (count + LANES - 1) / LANES * LANES; }
INLINE vf splat(float x) { return x - (vf){0}; }

INLINE vf load(const float *from) {
  vf x;
  memcpy(&x, from, sizeof x);
  return x;
}

INLINE void store(float *to, vf x) { memcpy(to, &x, sizeof x); }

// The first min(count, LANES) floats; the other lanes are zero.
INLINE vf load_first(const float *from, size_t count) {
  if (count >= LANES) return load(from);
#if LANES == 16
  return _mm512_maskz_loadu_ps((__mmask16)((1u << count) - 1), from);
#elif LANES == 8
  return _mm256_maskload_ps(from, (__m256i)((vi){0, 1, 2, 3, 4, 5, 6, 7} < (int32_t)count));
#else
  return (vf){count > 0 ? from[0] : 0, count > 1 ? from[1] : 0, count > 2 ? from[2] : 0, 0};
#endif
}

INLINE void store_first(float *to, vf x, size_t count) {
  if (count >= LANES) return store(to, x);
#if LANES == 16
  _mm512_mask_storeu_ps(to, (__mmask16)((1u << count) - 1), x);
#elif LANES == 8
  _mm256_maskstore_ps(to, (__m256i)((vi){0, 1, 2, 3, 4, 5, 6, 7} < (int32_t)count), x);
#else
  for (size_t i = 0; i < count; i++) to[i] = x[i];
#endif
}

INLINE vf pick(vi mask, vf yes, vf no) { return (vf)((mask & (vi)yes) | (~mask & (vi)no)); }

#if LANES == 16
INLINE vf vmax(vf a, vf b) { return _mm512_max_ps(a, b); }
INLINE vf vmin(vf a, vf b) { return _mm512_min_ps(a, b); }
INLINE float sum_lanes(vf x) { return _mm512_reduce_add_ps(x); }
#elif LANES == 8
INLINE vf vmax(vf a, vf b) { return _mm256_max_ps(a, b); }
INLINE vf vmin(vf a, vf b) { return _mm256_min_ps(a, b); }
INLINE float sum_lanes(vf x) {
  __m128 half = _mm256_castps256_ps128(x) + _mm256_extractf128_ps(x, 1);
  half += _mm_movehl_ps(half, half);
  return half[0] + half[1];
}
#else
INLINE vf vmax(vf a, vf b) { return pick(a > b, a, b); }
INLINE vf vmin(vf a, vf b) { return pick(a < b, a, b); }
INLINE float sum_lanes(vf x) { return (x[0] + x[2]) + (x[1] + x[3]); }
#endif

INLINE float max_lanes(vf x) {
  float largest = x[0];
  for (int i = 1; i < LANES; i++) largest = x[i] > largest ? x[i] : largest;
  return largest;
}

// exp x = 2ⁿ·exp r with |r| ≤ ½ log 2, by Taylor's series to r⁷. The argument is held within [−87, 88].
INLINE vf vexp(vf x) {
  x = vmin(vmax(x, splat(-87.0f)), splat(88.0f));
  const float rounder = 12582912.0f; // 1.5·2²³: adding it leaves the nearest integer in the low bits
  vf shifted = x * 1.44269504f + rounder;
  vf n = shifted - rounder;
  vf r = x - n * 0.693359375f + n * 2.12194440e-4f;
  vf series = r * (1.0f / 5040) + 1.0f / 720;
  series = ((((series * r + 1.0f / 120) * r + 1.0f / 24) * r + 1.0f / 6) * r + 0.5f) * r + 1.0f;
  return (series * r + 1.0f) * (vf)((((vi)shifted + 127) & 0xff) << 23);
}

// log x = n log 2 + 2 atanh s, with x = 2ⁿ·m, m in [√½, √2) and s = (m − 1)/(m + 1). For positive normal x.
INLINE vf vlog(vf x) {
  const int32_t root_half = 0x3f3504f3;
  vi shifted = (vi)x - root_half;
  vf m = (vf)((shifted & 0x007fffff) + root_half);
  vf s = (m - 1.0f) / (m + 1.0f), s2 = s * s;
  vf series = (((s2 * (2.0f / 9) + 2.0f / 7) * s2 + 2.0f / 5) * s2 + 2.0f / 3) * s2 + 2.0f;
  return __builtin_convertvector(shifted >> 23, vf) * 0.693147181f + series * s;
}

// xᵖ = 2^(p log₂ x) for x ≥ 0 and 0 < p ≤ 1, with no division. Both polynomials interpolate at Chebyshev's points:
// log₂(1 + t) to 7·10⁻⁷ for 1 + t in [√½, √2), and 2ʳ to 2·10⁻⁷ for |r| ≤ ½.
INLINE vf vpow(vf x, float p) {
  const int32_t root_half = 0x3f3504f3;
  const float rounder = 12582912.0f;
  vi shifted = (vi)x - root_half;
  vf t = (vf)((shifted & 0x007fffff) + root_half) - 1.0f;
  vf slope = ((t * 0.168186591f - 0.267963871f) * t + 0.296119557f) * t - 0.359524455f;
  slope = ((slope * t + 0.480613125f) * t - 0.721360179f) * t + 1.44269652f;
  vf y = p * (slope * t + __builtin_convertvector(shifted >> 23, vf));
  vf whole = y + rounder, r = y - (whole - rounder);
  vf power = ((r * 0.00133908634f + 0.00967603192f) * r + 0.0555035711f) * r + 0.240221075f;
  power = (power * r + 0.693147188f) * r + 1.0f;
  return (vf)(((vi)power + ((vi)whole << 23)) & (x > 0));
}
