// Vectors of doubles, and arrays of either precision that are read and written through them.
#pragma once
#include "binding.h"
#include "simd.h"
#include <math.h>

#define DOUBLES (LANES / 2)

typedef double vd __attribute__((vector_size(4 * LANES)));
typedef int64_t vl __attribute__((vector_size(4 * LANES)));
typedef uint64_t vu __attribute__((vector_size(4 * LANES)));

INLINE size_t least(size_t a, size_t b) { return a < b ? a : b; }
INLINE vd splat_d(double x) { return x - (vd){0}; }
INLINE vd pick_d(vl mask, vd yes, vd no) { return (vd)((mask & (vl)yes) | (~mask & (vl)no)); }
INLINE vd abs_d(vd x) { return (vd)((vl)x & INT64_MAX); }

// The first min(count, DOUBLES) values; the other lanes are zero.
INLINE vd load_d(const double *from, size_t count) { return (vd)load_first((const float *)from, 2 * count); }
INLINE void store_d(double *to, vd x, size_t count) {
  if (count >= DOUBLES || DOUBLES > 2) store_first((float *)to, (vf)x, 2 * count);
  else if (count) *to = x[0];
}

#if LANES == 16
INLINE vd sqrt_d(vd x) { return _mm512_sqrt_pd(x); }
INLINE vd max_d(vd a, vd b) { return _mm512_max_pd(a, b); }
INLINE double sum_d(vd x) { return _mm512_reduce_add_pd(x); }
INLINE vd widen(vf x) { return _mm512_cvtps_pd(_mm512_castps512_ps256(x)); }
INLINE vf narrow(vd x) { return _mm512_castps256_ps512(_mm512_cvtpd_ps(x)); }
#elif LANES == 8
INLINE vd sqrt_d(vd x) { return _mm256_sqrt_pd(x); }
INLINE vd max_d(vd a, vd b) { return _mm256_max_pd(a, b); }
INLINE double sum_d(vd x) { return (x[0] + x[2]) + (x[1] + x[3]); }
INLINE vd widen(vf x) { return _mm256_cvtps_pd(_mm256_castps256_ps128(x)); }
INLINE vf narrow(vd x) { return _mm256_castps128_ps256(_mm256_cvtpd_ps(x)); }
#else
INLINE vd sqrt_d(vd x) { return (vd){sqrt(x[0]), sqrt(x[1])}; }
INLINE vd max_d(vd a, vd b) { return pick_d(a > b, a, b); }
INLINE double sum_d(vd x) { return x[0] + x[1]; }
INLINE vd widen(vf x) { return (vd){x[0], x[1]}; }
INLINE vf narrow(vd x) { return (vf){x[0], x[1], 0, 0}; }
#endif

static const double ROUNDER = 6755399441055744.0; // 1.5·2⁵²: adding it leaves the nearest integer in the low bits

// exp x = 2ⁿ·exp r with |r| ≤ ½ log 2, by Taylor's series to r¹². For x ≤ 0; it is held above −700.
INLINE vd exp_d(vd x) {
  x = max_d(x, splat_d(-700));
  vd shifted = x * M_LOG2E + ROUNDER, n = shifted - ROUNDER;
  vd r = x - n * 0.693145751953125 - n * 1.42860682030941723e-6;
  vd series = splat_d(1.0 / 479001600);
  double factorial = 479001600;
#pragma GCC unroll 12
  for (int power = 12; power > 0; power--) series = series * r + 1 / (factorial /= power);
  return series * (vd)(((vu)shifted + 1023) << 52);
}

// log x = n log 2 + 2 atanh s, with x = 2ⁿ·m, m in [√½, √2) and s = (m − 1)/(m + 1). For positive normal x.
INLINE vd log_d(vd x) {
  const int64_t root_half = 0x3fe6a09e667f3bcd;
  vl shifted = (vl)x - root_half;
  vd m = (vd)((shifted & 0x000fffffffffffff) + root_half);
  vd n = (vd)((shifted >> 52) + (vl)splat_d(ROUNDER)) - ROUNDER;
  vd s = (m - 1) / (m + 1), series = {0};
#pragma GCC unroll 10
  for (int power = 19; power > 0; power -= 2) series = series * (s * s) + 2.0 / power;
  return n * M_LN2 + series * s;
}

// A Float32Array or a Float64Array.
typedef struct {
  void *data;
  bool single;
} Reals;

static inline Reals next_reals(Call *call, size_t count) {
  napi_typedarray_type type = napi_float64_array;
  napi_get_typedarray_info(call->env, peek_value(call), &type, NULL, NULL, NULL, NULL);
  bool single = type == napi_float32_array;
  return (Reals){next_array(call, single ? napi_float32_array : napi_float64_array, count), single};
}

INLINE vd load_reals(Reals from, size_t at, size_t count) {
  if (!from.single) return load_d((double *)from.data + at, count);
  return widen(load_first((float *)from.data + at, least(count, DOUBLES)));
}

INLINE void store_reals(Reals to, size_t at, vd x, size_t count) {
  if (!to.single) return store_d((double *)to.data + at, x, count);
  vf narrowed = narrow(x);
  if (count >= DOUBLES) memcpy((float *)to.data + at, &narrowed, sizeof narrowed / 2);
  else store_first((float *)to.data + at, narrowed, count);
}
