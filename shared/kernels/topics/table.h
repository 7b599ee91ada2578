// The arguments that every local step starts with, and the table of word rates it works on. Twin: table.ts.
#pragma once
#include "collapsed.h"

// ψ(x) = ψ(x + 4) − Σ 1/(x + i), then the asymptotic series.
INLINE vf vdigamma(vf x) {
  vf shift = (2.0f * x + 1.0f) / (x * (x + 1.0f)) + (2.0f * x + 5.0f) / ((x + 2.0f) * (x + 3.0f));
  vf inverse = 1.0f / (x + 4.0f), square = inverse * inverse;
  return vlog(x + 4.0f) - 0.5f * inverse - square * (1.0f / 12 - square * (1.0f / 120 - square * (1.0f / 252))) - shift;
}

// All bits set in the lanes of vector k that hold one of `count` values.
INLINE vi lanes_in_use(size_t k, size_t count) {
  vi lane;
  for (int i = 0; i < LANES; i++) lane[i] = i;
  return lane + (int32_t)(k * LANES) < (int32_t)count;
}

typedef struct {
  size_t topics, vectors, distinct, documents, longest;
  const uint32_t *keys, *offsets, *places;
  const float *unscaled, *counts; // λ = η + scale · unscaled
  const double *totals;           // Σ_w λ
  float scale, eta;
  bool geometric;
} Shard;

static inline Shard next_shard(Call *call) {
  Shard shard = {.topics = next_size(ARG(topics))};
  require(call, shard.topics > 0, "no topics");
  shard.vectors = padded(shard.topics) / LANES;
  shard.unscaled = next_f32(ARG(unscaled), 0);
  size_t vocabulary = shard.topics ? call->length / shard.topics : 0;
  shard.totals = next_f64(ARG(totals), shard.topics);
  shard.scale = next_number(ARG(scale));
  shard.eta = next_number(ARG(eta));
  shard.geometric = next_size(ARG(geometric));
  shard.keys = next_u32(ARG(keys), 0);
  shard.distinct = call->length;
  require_below(call, shard.keys, shard.distinct, vocabulary);
  shard.offsets = next_u32(ARG(offsets), 1);
  shard.documents = call->length ? call->length - 1 : 0;
  shard.places = next_u32(ARG(places), 0);
  size_t entries = call->length;
  require_below(call, shard.places, entries, shard.distinct);
  shard.counts = next_f32(ARG(counts), entries);
  shard.longest = require_offsets(call, shard.offsets, shard.documents, entries);
  return shard;
}

static inline vf *allocate_table(Call *call, const Shard *shard) {
  return scratch(call, (shard->distinct + 1) * shard->vectors * sizeof(vf));
}

// Rows of a large vocabulary are far apart, so ask for them this many words early.
enum { PREFETCH_WORDS = 8 };

INLINE void temper_rows(vf *rows, size_t vectors, float power) {
  for (size_t i = 0; power != 1 && i < vectors; i++) rows[i] = vpow(rows[i], power);
}

// Wᵖ, with W = λ/Σλ, or exp(ψ(λ) − ψ(Σλ)) with each row scaled to a maximum of 1, which leaves φ alone.
static inline void fill_table(const Shard *shard, vf *restrict table, float power) {
  size_t topics = shard->topics, vectors = shard->vectors;
  float eta = shard->eta, scale = shard->scale;
  vf *column = table + shard->distinct * vectors;
  for (size_t k = 0; k < vectors * LANES; k++) ((float *)column)[k] = k < topics ? shard->totals[k] : 1;
  for (size_t k = 0; k < vectors; k++) {
    column[k] = shard->geometric ? pick(lanes_in_use(k, topics), vdigamma(column[k]), splat(1e30f))
                                 : pick(lanes_in_use(k, topics), 1.0f / column[k], splat(0));
  }
  for (size_t w = 0; w < shard->distinct; w++) {
    if (w + PREFETCH_WORDS < shard->distinct) {
      const float *ahead = shard->unscaled + shard->keys[w + PREFETCH_WORDS] * topics;
      for (size_t k = 0; k < topics + 15; k += 16) __builtin_prefetch(ahead + k);
    }
    const float *from = shard->unscaled + shard->keys[w] * topics;
    vf *row = table + w * vectors;
    for (size_t k = 0; k < vectors; k++) row[k] = eta + scale * load_first(from + k * LANES, topics - k * LANES);
    if (shard->geometric) {
      vf largest = splat(-1e30f);
      for (size_t k = 0; k < vectors; k++) largest = vmax(largest, row[k] = vdigamma(row[k]) - column[k]);
      float top = max_lanes(largest);
      for (size_t k = 0; k < vectors; k++) row[k] = pick(lanes_in_use(k, topics), vexp(row[k] - top), splat(0));
    } else {
      for (size_t k = 0; k < vectors; k++) row[k] *= column[k];
    }
    temper_rows(row, vectors, power);
  }
}

INLINE void point_at_document(Words *words, const Shard *shard, const vf *table, size_t d) {
  size_t first = shard->offsets[d];
  words->length = shard->offsets[d + 1] - first;
  for (size_t i = 0; i < words->length; i++) {
    words->rows[i] = table + shard->places[first + i] * shard->vectors;
    words->counts[i] = shard->counts[first + i];
  }
}

double collapsed_step(Call *call);
double log_likelihood(Call *call);
double persona_step(Call *call);
double fit_personas(Call *call);
double mix_priors(Call *call);
double sum_personas(Call *call);
double smooth_chains(Call *call);
