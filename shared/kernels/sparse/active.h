// Chooses a document's active topics. Twin: chooseActive in step.ts, where the equations stand.
#pragma once
#include "cells.h"

typedef struct {
  const uint32_t *lists;
  // Each [TOPIC_PLACES]. The scores are zero between documents.
  float *mass, *scores;
  uint32_t *candidates;
  // The lists of the document's words, taken apart: [longest, LIST_LENGTH].
  uint32_t *topics;
  float *shares;
} Chooser;

INLINE void score_topics(const Chooser *chooser, const SparseShard *shard, size_t d, const float *alpha) {
  float *restrict mass = chooser->mass, *restrict scores = chooser->scores, *restrict shares = chooser->shares;
  uint32_t *restrict topics = chooser->topics;
  size_t first = shard->offsets[d], length = shard->offsets[d + 1] - first;
  const float *counts = shard->counts + first;
  vf strength = {0};
  for (size_t k = 0; k < shard->topics; k += LANES) {
    vf some = load_first(alpha + k, shard->topics - k);
    store(mass + k, some);
    strength += some;
  }
  float whole = sum_lanes(strength);
  for (size_t i = 0; i < length; i++) {
    const uint32_t *list = chooser->lists + shard->keys[shard->places[first + i]] * LIST_LENGTH;
    for (size_t j = 0; j < LIST_LENGTH; j += LANES) {
      store_cells(topics + i * LIST_LENGTH + j, load_cells(list + j) & TOPIC_MASK);
      store(shares + i * LIST_LENGTH + j, counts[i] * values_of(load_cells(list + j)));
    }
    whole += counts[i];
  }
  for (size_t i = 0; i < length * LIST_LENGTH; i += LIST_LENGTH) {
    _Pragma("GCC unroll 16") for (size_t j = i; j < i + LIST_LENGTH; j++) mass[topics[j]] += shares[j];
  }
  float even = whole / shard->topics;
  for (size_t i = 0; i < length; i++) {
    size_t later = first + length + i;
    if (later < shard->entries) __builtin_prefetch(chooser->lists + shard->keys[shard->places[later]] * LIST_LENGTH);
    float own = 1 / (counts[i] > 1 ? counts[i] : 1);
    vf u[LIST_VECTORS], sum = {0};
    for (size_t j = 0; j < LIST_VECTORS; j++) {
      vf r = load(shares + i * LIST_LENGTH + j * LANES);
      u[j] = r * vmax(gather(mass, topics + i * LIST_LENGTH + j * LANES) - own * r, splat(0));
      sum += u[j] - even * r;
    }
    float total = sum_lanes(sum) + even * counts[i], factor = counts[i] / (total > TINY_MASS ? total : TINY_MASS);
    for (size_t j = 0; j < LIST_VECTORS; j++) store(shares + i * LIST_LENGTH + j * LANES, factor * u[j]);
  }
  for (size_t i = 0; i < length * LIST_LENGTH; i += LIST_LENGTH) {
    _Pragma("GCC unroll 16") for (size_t j = i; j < i + LIST_LENGTH; j++) scores[topics[j]] += shares[j];
  }
}

// A score that `width` topics reach: the least of the maxima of as many groups. Few others pass it.
INLINE float sure_score(const float *scores, size_t topics, size_t width) {
  vf least = splat(1e30f);
  for (size_t group = 0; group < width; group += LANES) {
    vf most = {0};
    for (size_t k = group; k < topics; k += width) most = vmax(most, load(scores + k));
    least = vmin(least, most);
  }
  return -max_lanes(-least);
}

// Scores are compared as cells, to three digits.
static const float BELOW_ROUNDING = 0.99f;

// Fills `width` places. Those left over hold the number K, which stands for no topic.
static inline void choose_active(const Chooser *chooser, const SparseShard *shard, size_t d, const float *alpha,
                                 bool fills, uint32_t *active, size_t width) {
  size_t topics = shard->topics, count = 0;
  if (width >= topics) {
    for (size_t a = 0; a < width; a++) active[a] = a < topics ? a : topics;
    return;
  }
  float *scores = chooser->scores;
  score_topics(chooser, shard, d, alpha);
  float sure = BELOW_ROUNDING * sure_score(scores, topics, width);
  for (size_t k = 0; k < topics; k += LANES) {
    vf some = load(scores + k);
    vi numbers = lane_numbers() + (int32_t)k;
    count = append(chooser->candidates, count, cells_of(some, numbers), (some > sure) & (numbers < (int32_t)topics));
  }
  count = keep_largest(chooser->candidates, count, width);
  for (size_t a = 0; a < count; a++) active[a] = chooser->candidates[a] & TOPIC_MASK;
  if (fills && count < width && shard->offsets[d] < shard->offsets[d + 1]) {
    size_t k = shard->keys[shard->places[shard->offsets[d]]] * width % topics;
    for (size_t tried = 0; count < width && tried < topics; tried++, k = k + 1 < topics ? k + 1 : 0) {
      if (!(scores[k] > 0)) active[count++] = k;
    }
  }
  while (count < width) active[count++] = topics;
  memset(scores, 0, (topics + LIST_LENGTH) * sizeof(float));
}
