// Between the dense table of word counts and its cells. Twins: table.ts.
#include "cells.h"

uint8_t SET_BITS[256][8];

__attribute__((constructor)) static void list_set_bits(void) {
  for (int byte = 0; byte < 256; byte++) {
    for (int bit = 0, count = 0; bit < 8; bit++) if (byte >> bit & 1) SET_BITS[byte][count++] = bit;
  }
}

INLINE size_t take_cells(const float *row, size_t topics, float scale, float least, uint32_t *cells) {
  size_t count = 0, k = 0;
  vi numbers = lane_numbers();
  for (; k + 4 * LANES <= topics; k += 4 * LANES, numbers += 4 * LANES) {
    __builtin_prefetch(row + k + 512);
    __builtin_prefetch(row + k + 528);
    for (int i = 0; i < 4; i++) {
      vf counts = scale * load(row + k + i * LANES);
      count = append(cells, count, cells_of(counts, numbers + i * LANES), counts > least);
    }
  }
  for (; k < topics; k += LANES, numbers += LANES) {
    vf counts = scale * load_first(row + k, topics - k);
    count = append(cells, count, cells_of(counts, numbers), counts > least);
  }
  return count;
}

static double pack_rows(Call *call) {
  size_t topics = next_topics(call);
  const float *unscaled = next_f32(ARG(unscaled), 0);
  size_t rows = topics ? call->length / topics : 0;
  const double *totals = next_f64(ARG(totals), topics);
  float scale = next_number(ARG(scale)), eta = next_number(ARG(eta)), power = next_number(ARG(power));
  float least = next_number(ARG(least));
  require(call, least >= 0, "negative");
  uint32_t *cells = next_u32(ARG(cells), rows * topics + LIST_LENGTH), *bounds = next_u32(ARG(bounds), 2 * rows);
  uint32_t *lists = next_u32(ARG(lists), rows * LIST_LENGTH);
  float *columns = scratch(call, TOPIC_PLACES * sizeof(float));
  uint32_t *rated = scratch(call, (topics + 2 * LIST_LENGTH) * sizeof(uint32_t));
  READY(call);
  fill_columns(columns, totals, topics, power);
  float bare = vpow(splat(eta), power)[0];
  double all_bare = 0;
  for (size_t k = 0; k < topics; k++) all_bare += bare * columns[k];
  size_t total = 0;
  for (size_t w = 0; w < rows; w++) {
    uint32_t *own = cells + total;
    size_t count = take_cells(unscaled + w * topics, topics, scale, least, own);
    bounds[2 * w] = total, bounds[2 * w + 1] = total += count;
    store_cells(own + count, (vi){0} + (int32_t)topics);
    vf above_bare = {0};
    for (size_t c = 0; c < count; c += LANES) {
      uint32_t at[LANES];
      vi some = load_cells(own + c);
      store_cells(at, some & TOPIC_MASK);
      vf column = gather(columns, at), rates = vpow(eta + values_of(some), power) * column;
      above_bare += rates - bare * column;
      store_cells(rated + c, cells_of(rates, some & TOPIC_MASK));
    }
    count = keep_largest(rated, count, LIST_LENGTH);
    // Empty places get topics of their own past the last, so that no two add to one number.
    for (size_t j = count; j < LIST_LENGTH; j++) rated[j] = topics + j;
    float factor = 1 / (all_bare + sum_lanes(above_bare));
    for (size_t j = 0; j < LIST_LENGTH; j += LANES) {
      vi some = load_cells(rated + j);
      store_cells(lists + w * LIST_LENGTH + j, cells_of(factor * values_of(some), some & TOPIC_MASK));
    }
  }
  return total;
}

// Rows summed in float32 before the sums move to float64.
enum { ROWS_PER_FLUSH = 64 };

static double prune_rows(Call *call) {
  size_t topics = next_topics(call);
  float *unscaled = next_f32(ARG(unscaled), 0);
  size_t rows = topics ? call->length / topics : 0;
  float scale = next_number(ARG(scale)), least = next_number(ARG(least));
  double *totals = next_f64(ARG(totals), topics);
  vf *sums = scratch(call, padded(topics) * sizeof(float));
  READY(call);
  for (size_t start = 0; start < rows; start += ROWS_PER_FLUSH) {
    memset(sums, 0, padded(topics) * sizeof(float));
    for (size_t w = start; w < rows && w < start + ROWS_PER_FLUSH; w++) {
      for (size_t k = 0; k < topics; k += LANES) {
        vf counts = load_first(unscaled + w * topics + k, topics - k), kept = (vf)((vi)counts & (scale * counts > least));
        sums[k / LANES] += kept;
        store_first(unscaled + w * topics + k, kept, topics - k);
      }
    }
    for (size_t k = 0; k < topics; k++) totals[k] += ((float *)sums)[k];
  }
  return 0;
}

enum { PREFETCH_CELLS = 32 };

static double add_cells(Call *call) {
  size_t topics = next_topics(call);
  const uint32_t *keys = next_u32(ARG(keys), 0);
  size_t count = call->length;
  const float *from = next_f32(ARG(from), count);
  float factor = next_number(ARG(factor));
  float *into = next_f32(ARG(into), 0);
  require_below(call, keys, count, call->length);
  double *totals = next_f64(ARG(totals), topics);
  READY(call);
  // key mod K without a division (Lemire, Kaser & Kurz 2019).
  uint64_t inverse = UINT64_MAX / topics + 1;
  for (size_t c = 0; c < count; c++) {
    if (c + PREFETCH_CELLS < count) __builtin_prefetch(into + keys[c + PREFETCH_CELLS], 1);
    float added = factor * from[c];
    into[keys[c]] += added;
    totals[(size_t)(((__uint128_t)(inverse * keys[c]) * topics) >> 64)] += added;
  }
  return 0;
}

static double sparse_log_likelihood(Call *call) {
  SparseShard shard = next_sparse_shard(call);
  const float *shares = next_f32(ARG(shares), shard.documents * shard.topics);
  float *columns = scratch(call, 2 * TOPIC_PLACES * sizeof(float)), *weights = columns + TOPIC_PLACES;
  READY(call);
  memset(columns, 0, 2 * TOPIC_PLACES * sizeof(float));
  for (size_t k = 0; k < shard.topics; k++) columns[k] = 1 / shard.totals[k];
  double total = 0;
  for (size_t d = 0; d < shard.documents; d++) {
    vf all = {0};
    for (size_t k = 0; k < shard.topics; k += LANES) {
      vf some = load_first(shares + d * shard.topics + k, shard.topics - k) * load(columns + k);
      store(weights + k, some);
      all += some;
    }
    float bare = shard.eta * sum_lanes(all) + TINY_MASS;
    for (size_t i = shard.offsets[d]; i < shard.offsets[d + 1]; i++) {
      const uint32_t *bound = shard.bounds + 2 * shard.keys[shard.places[i]];
      vf mass = {0};
      for (size_t c = bound[0]; c < bound[1]; c += LANES) {
        uint32_t at[LANES];
        vi some = load_first_cells(shard.cells + c, bound[1] - c);
        store_cells(at, some & TOPIC_MASK);
        mass += values_of(some) * gather(weights, at);
      }
      total += (double)shard.counts[i] * __builtin_logf(sum_lanes(mass) + bare);
    }
  }
  return total;
}

EXPORT_KERNELS({"sparseStep", sparse_step}, {"sparseLogLikelihood", sparse_log_likelihood}, {"packRows", pack_rows},
               {"pruneRows", prune_rows}, {"addCells", add_cells})
