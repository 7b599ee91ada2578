// Cells, and the choice of the largest. Twin: cells.ts.
#pragma once
#include "../topics/collapsed.h"

enum { TOPIC_MASK = 0x3fff, LIST_LENGTH = 16, LIST_VECTORS = LIST_LENGTH / LANES };

INLINE vi load_cells(const uint32_t *from) { return (vi)load((const float *)from); }
INLINE vi load_first_cells(const uint32_t *from, size_t count) { return (vi)load_first((const float *)from, count); }
INLINE void store_cells(uint32_t *to, vi cells) { store((float *)to, (vf)cells); }
INLINE vf values_of(vi cells) { return (vf)(cells & ~TOPIC_MASK); }
INLINE vi cells_of(vf values, vi topics) { return (((vi)values + (TOPIC_MASK + 1) / 2) & ~TOPIC_MASK) | topics; }

INLINE float value_of(uint32_t cell) {
  float value;
  cell &= ~TOPIC_MASK;
  memcpy(&value, &cell, sizeof value);
  return value;
}

INLINE vi lane_numbers(void) {
  vi lane;
  for (int i = 0; i < LANES; i++) lane[i] = i;
  return lane;
}

// A bit for each lane that is set.
INLINE uint32_t bits_of(vi mask) {
#if LANES == 16
  return _mm512_movepi32_mask((__m512i)mask);
#elif LANES == 8
  return _mm256_movemask_ps((__m256)mask);
#else
  return (mask[0] & 1) | (mask[1] & 2) | (mask[2] & 4) | (mask[3] & 8);
#endif
}

// from[at[0]], from[at[1]], … Plain loads beat the gather instructions of most processors.
INLINE vf gather(const float *from, const uint32_t *at) {
  vf x;
  _Pragma("GCC unroll 16") for (int i = 0; i < LANES; i++) x[i] = from[at[i]];
  return x;
}

// For each byte, the places of its set bits.
extern uint8_t SET_BITS[256][8];

// Appends the lanes that are set, without a branch. It may write a whole vector.
INLINE size_t append(uint32_t *to, size_t count, vi cells, vi mask) {
  uint32_t bits = bits_of(mask);
#if LANES == 16
  store_cells(to + count, (vi)_mm512_maskz_compress_epi32(bits, (__m512i)cells));
#elif LANES == 8
  __m256i order = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)SET_BITS[bits]));
  store_cells(to + count, (vi)_mm256_permutevar8x32_epi32((__m256i)cells, order));
#else
  for (int i = 0; i < LANES; i++) to[count + i] = cells[SET_BITS[bits][i]];
#endif
  return count + __builtin_popcount(bits);
}

// Keeps the `wanted` largest of some distinct cells, in their order, by bisection on a threshold. `cells` has room for
// a vector more.
static inline size_t keep_largest(uint32_t *cells, size_t count, size_t wanted) {
  if (count <= wanted) return count;
  store_cells(cells + count, (vi){0});
  int32_t low = INT32_MAX, high = 0;
  for (size_t i = 0; i < count; i++) {
    low = (int32_t)cells[i] < low ? (int32_t)cells[i] : low;
    high = (int32_t)cells[i] > high ? (int32_t)cells[i] : high;
  }
  int32_t threshold = high;
  while (low <= high) {
    int32_t middle = low + (high - low) / 2;
    size_t above = 0;
    for (size_t i = 0; i < count; i += LANES) above += __builtin_popcount(bits_of(load_cells(cells + i) > middle));
    if (above <= wanted) threshold = middle, high = middle - 1;
    else low = middle + 1;
    if (above == wanted) break;
  }
  size_t kept = 0;
  for (size_t i = 0; i < count; i += LANES) {
    vi some = load_cells(cells + i);
    kept = append(cells, kept, some, some > threshold);
  }
  return kept;
}

// Enough places for any cell's topic, so that no cell can index past a table.
enum { TOPIC_PLACES = TOPIC_MASK + 1 };

static inline size_t next_topics(Call *call) {
  size_t topics = next_size(ARG(topics));
  require(call, topics > 0 && topics + LIST_LENGTH <= TOPIC_PLACES, "no topics, or too many");
  return topics;
}

// (Σ_w λ_kw)^−p, and zero past the last topic.
static inline void fill_columns(float *columns, const double *totals, size_t topics, float power) {
  memset(columns + topics, 0, (TOPIC_PLACES - topics) * sizeof(float));
  for (size_t k = 0; k < topics; k++) columns[k] = 1 / totals[k];
  for (size_t k = 0; k < topics; k += LANES) store(columns + k, vpow(load(columns + k), power));
}

// A snapshot's cells, and a shard of documents.
typedef struct {
  size_t topics, vocabulary, distinct, documents, entries, longest;
  const double *totals;
  float eta;
  const uint32_t *cells, *bounds, *keys, *offsets, *places;
  const float *counts;
} SparseShard;

static inline SparseShard next_sparse_shard(Call *call) {
  SparseShard shard = {.topics = next_topics(call)};
  shard.totals = next_f64(ARG(totals), shard.topics);
  shard.eta = next_number(ARG(eta));
  shard.cells = next_u32(ARG(cells), 0);
  size_t cell_count = call->length;
  shard.bounds = next_u32(ARG(bounds), 0);
  shard.vocabulary = call->length / 2;
  shard.keys = next_u32(ARG(keys), 0);
  shard.distinct = call->length;
  require_below(call, shard.keys, shard.distinct, shard.vocabulary);
  for (size_t w = 0; !call->error[0] && w < shard.distinct; w++) {
    const uint32_t *bound = shard.bounds + 2 * shard.keys[w];
    require(call, bound[0] <= bound[1] && bound[1] <= cell_count, "bounds out of range");
  }
  shard.offsets = next_u32(ARG(offsets), 1);
  shard.documents = call->length ? call->length - 1 : 0;
  shard.places = next_u32(ARG(places), 0);
  shard.entries = call->length;
  require_below(call, shard.places, shard.entries, shard.distinct);
  shard.counts = next_f32(ARG(counts), shard.entries);
  shard.longest = require_offsets(call, shard.offsets, shard.documents, shard.entries);
  return shard;
}

double sparse_step(Call *call);
