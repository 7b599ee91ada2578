// A block of documents, one to a lane, so that updates which go topic by topic still fill the vectors.
// document.ts gives the equations.
#pragma once
#include "binding.h"
#include "simd.h"

enum { CVI, LAPLACE, DELTA };
#define MOST_TOKENS 10000.0f
#define LEAST_PIVOT 1e-4f
#define TINY_COUNT 1e-20f

typedef struct {
  size_t topics, method;
  const float *mean, *precision;
  float *shift_weights; // Λ1 / 1ᵀΛ1
  vf tokens;
  vf *s, *m, *v, *gap, *pi, *expected, *curvature; // [K] each; gap is m − μ
  vf *lower;                                       // Laplace's L, packed by rows, with its diagonal inverted
} Block;

#define EACH_TOPIC(k) for (size_t k = 0; k < block->topics; k++)

// Where row i of a packed lower triangle starts.
INLINE size_t packed(size_t i) { return i * (i + 1) / 2; }

INLINE float own_precision(const Block *block, size_t k) { return block->precision[k * (block->topics + 1)]; }

INLINE vf vsqrt(vf x) {
  for (int lane = 0; lane < LANES; lane++) x[lane] = __builtin_sqrtf(x[lane]);
  return x;
}

// Σ a_i·b_i for scalars or vectors a, in four sums that do not wait for each other.
#define DOT(a, b, count)                                                  \
  ({                                                                      \
    vf sums[4] = {{0}};                                                   \
    size_t at = 0;                                                        \
    for (; at + 4 <= (count); at += 4) {                                  \
      for (int part = 0; part < 4; part++) sums[part] += (a)[at + part] * (b)[at + part]; \
    }                                                                     \
    for (; at < (count); at++) sums[0] += (a)[at] * (b)[at];              \
    (sums[0] + sums[1]) + (sums[2] + sums[3]);                            \
  })

INLINE vf pull_on(const Block *block, size_t k) {
  return DOT(block->precision + k * block->topics, block->gap, block->topics);
}

// to = total · softmax from
static void softmax(const Block *block, vf *to, const vf *from, vf total) {
  vf top = from[0], sum = {0};
  EACH_TOPIC(k) top = vmax(top, from[k]);
  EACH_TOPIC(k) sum += to[k] = vexp(from[k] - top);
  total /= sum;
  EACH_TOPIC(k) to[k] *= total;
}

// Also makes m follow the gap.
static void recentre(Block *block) {
  vf shift = DOT(block->shift_weights, block->gap, block->topics);
  EACH_TOPIC(k) block->m[k] = block->mean[k] + (block->gap[k] -= shift);
}

INLINE vf guarded(vf step) { return pick(step > 0, vlog(1.0f + vmax(step, splat(0))), step); }

static void begin(Block *block) {
  EACH_TOPIC(k) block->pi[k] = splat(block->mean[k]);
  softmax(block, block->pi, block->pi, splat(1));
  EACH_TOPIC(k) {
    block->gap[k] = vlog(block->s[k] + block->pi[k] + TINY_COUNT) - block->mean[k];
    block->v[k] = 1.0f / (own_precision(block, k) + block->s[k]);
  }
  recentre(block);
}

static void climb(Block *block, const vf *expected, const vf *curvature) {
  EACH_TOPIC(k) {
    vf gradient = block->s[k] - expected[k] - pull_on(block, k);
    block->gap[k] += guarded(gradient / (curvature[k] + own_precision(block, k)));
  }
  recentre(block);
}

static void step_cvi(Block *block) {
  vf *r = block->expected, *v = block->v;
  EACH_TOPIC(k) r[k] = block->m[k] + 0.5f * v[k];
  softmax(block, r, r, block->tokens);
  climb(block, r, r);
  EACH_TOPIC(k) {
    vf half = 0.5f * v[k] * r[k];
    v[k] = (1.0f + v[k] * half) / (half + own_precision(block, k) + r[k]);
  }
}

static void step_delta(Block *block) {
  vf *pi = block->pi, *v = block->v, *w = block->expected;
  softmax(block, pi, block->m, splat(1));
  EACH_TOPIC(k) {
    v[k] = 1.0f / (own_precision(block, k) + block->tokens * pi[k] * (1.0f - pi[k]));
    w[k] = v[k] * (1.0f - 2.0f * pi[k]);
  }
  vf average = DOT(w, pi, block->topics);
  EACH_TOPIC(k) {
    block->expected[k] = block->tokens * pi[k] * (1.0f + 0.5f * (w[k] - average));
    block->curvature[k] = block->tokens * pi[k] * (1.0f + 0.5f * v[k]);
  }
  climb(block, block->expected, block->curvature);
}

// Sets π, and L from it.
static void factor_curvature(Block *block) {
  vf *pi = block->pi;
  softmax(block, pi, block->m, splat(1));
  EACH_TOPIC(i) {
    vf *row = block->lower + packed(i), mass = block->tokens * pi[i];
    for (size_t j = 0; j < i; j++) {
      const vf *above = block->lower + packed(j);
      row[j] = (block->precision[i * block->topics + j] - mass * pi[j] - DOT(row, above, j)) * above[j];
    }
    vf pivot = own_precision(block, i) + mass * (1.0f - pi[i]) - DOT(row, row, i);
    row[i] = 1.0f / vsqrt(vmax(pivot, splat(LEAST_PIVOT)));
  }
}

// x ← L⁻¹x, for an x that is zero before `first`.
static void solve_lower(const Block *block, vf *x, size_t first) {
  for (size_t i = first; i < block->topics; i++) {
    const vf *row = block->lower + packed(i);
    x[i] = (x[i] - DOT(row + first, x + first, i - first)) * row[i];
  }
}

static void step_laplace(Block *block) {
  vf *step = block->expected;
  factor_curvature(block);
  EACH_TOPIC(k) step[k] = block->s[k] - block->tokens * block->pi[k] - pull_on(block, k);
  solve_lower(block, step, 0);
  for (size_t i = block->topics; i-- > 0;) {
    const vf *row = block->lower + packed(i);
    vf own = step[i] * row[i];
    for (size_t k = 0; k < i; k++) step[k] -= row[k] * own;
    block->gap[i] += guarded(own);
  }
  recentre(block);
}
