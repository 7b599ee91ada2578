// One document's collapsed step (CVB0; Asuncion, Welling, Smyth & Teh 2009). Twin: collapse in collapsed.ts.
#pragma once
#include "binding.h"
#include "simd.h"

// Words of a block see the same topic counts, which lets the processor overlap their divisions.
enum { WORD_BLOCK = 4 };
static const float TINY_MASS = 1e-30f;

// Calls a function with a constant first argument where that is small, so that its loops unroll into registers.
#define WITH_VECTORS(vectors, function, ...)  \
  switch (vectors) {                          \
    case 1: function(1, __VA_ARGS__); break;  \
    case 2: function(2, __VA_ARGS__); break;  \
    case 3: function(3, __VA_ARGS__); break;  \
    case 4: function(4, __VA_ARGS__); break;  \
    case 7: function(7, __VA_ARGS__); break;  \
    default: function(vectors, __VA_ARGS__);  \
  }

// A document's distinct words. Each row is `vectors` aligned vectors of word rates, zero past the last topic.
typedef struct {
  size_t length;
  const vf **rows;
  float *counts;
} Words;

static inline Words allocate_words(Call *call, size_t longest) {
  return (Words){0, scratch(call, (longest + WORD_BLOCK) * sizeof(vf *)), scratch(call, (longest + WORD_BLOCK) * 4)};
}

// Fills the last block with words of count zero.
INLINE size_t fill_last_block(Words *words) {
  size_t length = words->length;
  for (; length % WORD_BLOCK; length++) {
    words->rows[length] = words->rows[0];
    words->counts[length] = 0;
  }
  return length;
}

typedef float v4 __attribute__((vector_size(16)));

INLINE v4 sum_four(vf a, vf b, vf c, vf d) {
#if LANES >= 8
#if LANES == 16
#define HALVE(x) (_mm512_castps512_ps256(x) + _mm512_extractf32x8_ps(x, 1))
#else
#define HALVE(x) (x)
#endif
  __m256 wa = HALVE(a), wb = HALVE(b), wc = HALVE(c), wd = HALVE(d);
  __m256 ab = _mm256_unpacklo_ps(wa, wb) + _mm256_unpackhi_ps(wa, wb);
  __m256 cd = _mm256_unpacklo_ps(wc, wd) + _mm256_unpackhi_ps(wc, wd);
  __m256 all = _mm256_shuffle_ps(ab, cd, 0x44) + _mm256_shuffle_ps(ab, cd, 0xee);
  return _mm256_castps256_ps128(all) + _mm256_extractf128_ps(all, 1);
#else
  return (v4){sum_lanes(a), sum_lanes(b), sum_lanes(c), sum_lanes(d)};
#endif
}

// f_w = c_w / (W_w · e) for the block of words at `i`.
INLINE v4 block_factors(size_t vectors, const Words *words, size_t i, const vf *e) {
  vf dot[WORD_BLOCK] = {{0}};
  for (size_t k = 0; k < vectors; k++) {
    for (int b = 0; b < WORD_BLOCK; b++) dot[b] += words->rows[i + b][k] * e[k];
  }
  v4 counts;
  memcpy(&counts, words->counts + i, sizeof counts);
  return counts / (sum_four(dot[0], dot[1], dot[2], dot[3]) + TINY_MASS);
}

INLINE void collapse_vectors(size_t vectors, Words *words, const vf *restrict alpha, size_t sweeps, vf *restrict phi,
                             vf *restrict n) {
  size_t length = fill_last_block(words);
  vf *restrict fresh = phi + length * vectors;
  for (size_t k = 0; k < vectors; k++) n[k] = splat(0);
  // Sweep 0 starts every word at φ ∝ W ⊙ α; the others set φ ∝ W ⊙ (α + n − φ).
  for (size_t sweep = 0; sweep <= sweeps; sweep++) {
    for (size_t i = 0; i < length; i += WORD_BLOCK) {
      vf *restrict own = phi + i * vectors;
      const vf *const *rows = words->rows + i;
      vf mass[WORD_BLOCK] = {{0}};
      for (size_t k = 0; k < vectors; k++) {
        vf whole = alpha[k] + n[k];
        for (int b = 0; b < WORD_BLOCK; b++) {
          vf others = sweep ? vmax(whole - own[b * vectors + k], alpha[k]) : alpha[k];
          mass[b] += fresh[b * vectors + k] = rows[b][k] * others;
        }
      }
      v4 inverse = 1.0f / (sum_four(mass[0], mass[1], mass[2], mass[3]) + TINY_MASS);
      for (size_t k = 0; k < vectors; k++) {
        vf change = {0};
        for (int b = 0; b < WORD_BLOCK; b++) {
          vf next = fresh[b * vectors + k] * inverse[b];
          change += words->counts[i + b] * (sweep ? next - own[b * vectors + k] : next);
          own[b * vectors + k] = next;
        }
        n[k] += change;
      }
    }
  }
  for (size_t k = 0; k < vectors; k++) n[k] = vmax(n[k], splat(0));
}

static inline vf *allocate_phi(Call *call, size_t longest, size_t vectors) {
  return scratch(call, (longest + 2 * WORD_BLOCK) * vectors * sizeof(vf));
}

// Leaves word i's topic probabilities at phi + i · vectors, and the document's expected topic counts in n.
static __attribute__((unused)) void collapse(size_t vectors, Words *words, const vf *alpha, size_t sweeps, vf *phi,
                                             vf *n) {
  WITH_VECTORS(vectors, collapse_vectors, words, alpha, sweeps, phi, n)
}

INLINE void load_row(vf *to, const float *from, size_t count) {
  for (size_t k = 0; k < count; k += LANES) to[k / LANES] = load_first(from + k, count - k);
}

INLINE void store_row(float *to, const vf *from, size_t count) {
  for (size_t k = 0; k < count; k += LANES) store_first(to + k, from[k / LANES], count - k);
}
