// One document's collapsed step (CVB0; Asuncion, Welling, Smyth & Teh 2009). Twin: collapse in collapsed.ts.
#pragma once
#include "binding.h"
#include "simd.h"

// Words of a block see the same topic counts, which lets the processor overlap their divisions.
enum { WORD_BLOCK = 4 };
static const float TINY_MASS = 1e-30f;

enum { MOST_UNROLLED = 7 };
#define UNROLL _Pragma("GCC unroll 8")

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
  // Rows that will be needed soon. The sweeps fetch them bit by bit, so that memory works beside the arithmetic.
  const void **ahead;
  size_t ahead_count;
} Words;

static inline Words allocate_words(Call *call, size_t longest) {
  return (Words){.rows = scratch(call, (longest + WORD_BLOCK) * sizeof(vf *)),
                 .counts = scratch(call, (longest + WORD_BLOCK) * sizeof(float))};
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
typedef int32_t v4i __attribute__((vector_size(16)));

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

// What a block of words leaves for its next sweep. φ stays unnormalised, which saves a pass over it.
typedef struct {
  v4 weights; // c / Σφ
  v4 selves;  // min(c, 1) / Σφ: what one token takes out of the topic counts
} Block;

// Sets φ ∝ W ⊙ (α + n − φ), or W ⊙ α on the first sweep. `total` is α + n, and `part` this block's share of n.
INLINE void sweep_block(size_t vectors, bool is_first, const vf *const *rows, const float *counts,
                        const vf *restrict alpha, vf *restrict total, vf *restrict part, vf *restrict phi,
                        Block *restrict block) {
  const float *selves = (const float *)&block->selves;
  vf mass[WORD_BLOCK] = {{0}};
  UNROLL for (size_t k = 0; k < vectors; k++) {
    // The floor keeps rounding in a long document from making a rate negative.
    if (!is_first) total[k] = vmax(total[k] - part[k], alpha[k]);
    vf whole = is_first ? alpha[k] : total[k] + part[k];
    UNROLL for (int b = 0; b < WORD_BLOCK; b++) {
      vf *own = phi + b * vectors + k;
      *own = rows[b][k] * (is_first ? whole : whole - selves[b] * *own);
      mass[b] = k ? mass[b] + *own : *own;
    }
  }
  v4 c, inverse = 1.0f / (sum_four(mass[0], mass[1], mass[2], mass[3]) + TINY_MASS);
  memcpy(&c, counts, sizeof c);
  v4 weights = block->weights = c * inverse;
  v4i is_part = c < 1;
  block->selves = (v4)((is_part & (v4i)weights) | (~is_part & (v4i)inverse));
  UNROLL for (size_t k = 0; k < vectors; k++) {
    part[k] = weights[0] * phi[k] + weights[1] * phi[vectors + k] + weights[2] * phi[2 * vectors + k] +
              weights[3] * phi[3 * vectors + k];
    total[k] += part[k];
  }
}

INLINE void collapse_vectors(size_t vectors, Words *words, const vf *restrict alpha, size_t sweeps, vf *restrict phi,
                             vf *restrict n) {
  size_t length = fill_last_block(words), count = length / WORD_BLOCK;
  const vf *const *rows = words->rows;
  float *counts = words->counts;
  vf *parts = phi + length * vectors;
  Block *blocks = (Block *)(parts + count * vectors);
  vf in_registers[MOST_UNROLLED], *total = __builtin_constant_p(vectors) ? in_registers : n;
  for (size_t k = 0; k < vectors; k++) total[k] = alpha[k];
  for (size_t j = 0, i = 0; j < count; j++, i += WORD_BLOCK) {
    sweep_block(vectors, true, rows + i, counts + i, alpha, total, parts + j * vectors, phi + i * vectors, blocks + j);
  }
  const void **ahead = words->ahead, **last = ahead + words->ahead_count;
  size_t rows_a_block = words->ahead_count / (sweeps * count + 1) + 1;
  for (size_t sweep = 0; sweep < sweeps; sweep++) {
    for (size_t j = 0, i = 0; j < count; j++, i += WORD_BLOCK) {
      for (size_t row = 0; row < rows_a_block && ahead < last; row++, ahead++) {
        for (size_t byte = 0; byte <= vectors * sizeof(vf); byte += 64) __builtin_prefetch(*ahead + byte, 0, 2);
      }
      sweep_block(vectors, false, rows + i, counts + i, alpha, total, parts + j * vectors, phi + i * vectors, blocks + j);
    }
  }
  for (size_t k = 0; k < vectors; k++) n[k] = vmax(total[k] - alpha[k], splat(0));
  for (size_t j = 0; j < count; j++) memcpy(counts + j * WORD_BLOCK, &blocks[j].weights, sizeof(v4));
}

// Room for φ, and for each block's part of n and its Block.
static inline vf *allocate_phi(Call *call, size_t longest, size_t vectors) {
  size_t blocks = longest / WORD_BLOCK + 2;
  return scratch(call, blocks * ((WORD_BLOCK + 1) * vectors * sizeof(vf) + sizeof(Block)));
}

// Leaves the document's expected topic counts in n. It rescales `words->counts`, so that word i's expected counts
// are words->counts[i] times the row at phi + i · vectors.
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

// to += weight · from
INLINE void add_scaled(float *to, float weight, const vf *from, size_t count) {
  size_t k = 0;
  for (; k + LANES <= count; k += LANES) store(to + k, load(to + k) + weight * from[k / LANES]);
  if (k < count) store_first(to + k, load_first(to + k, count - k) + weight * from[k / LANES], count - k);
}
