// The kernels that read documents. documents.ts gives the equations and the shapes.
#pragma once
#include "topics/table.h"

typedef struct {
  size_t slots, knots;
  const float *factors, *norms;
} Drift;

static inline Drift next_drift(Call *call, const Shard *shard) {
  Drift drift = {.slots = next_size(ARG(slots))};
  drift.knots = next_size(ARG(knots));
  require(call, drift.knots > 0 && drift.knots <= drift.slots, "knots out of range");
  drift.factors = next_f32(ARG(factors), 0);
  if (!call->error[0] && call->length) {
    require_below(call, shard->keys, shard->distinct, call->length / (drift.slots * shard->topics));
  } else {
    drift.factors = NULL;
  }
  drift.norms = next_f32(ARG(norms), drift.knots * shard->topics);
  return drift;
}

// Two places and their weights for each of `count` documents or columns.
typedef struct {
  const uint32_t *places;
  const float *weights;
} Pairs;

static inline Pairs next_pairs(Call *call, size_t count, size_t limit) {
  Pairs pairs = {next_u32(ARG(hatKnots), 2 * count), NULL};
  require_below(call, pairs.places, 2 * count, limit);
  pairs.weights = next_f32(ARG(hatWeights), 2 * count);
  return pairs;
}

INLINE void prefetch_row(const float *row, size_t topics) {
  for (size_t k = 0; k < topics + 15; k += 16) __builtin_prefetch(row + k);
}

// Points the words of document d at `own` rows: theirs times the drift at its time, or the square root of that.
// `own` has two more rows, for the weights.
static inline void drift_words(Words *words, const Shard *shard, const Drift *drift, Pairs hats, size_t d, bool soften,
                               vf *own) {
  if (!drift->factors) return;
  size_t topics = shard->topics, vectors = shard->vectors, stride = drift->slots * topics;
  const uint32_t *places = shard->places + shard->offsets[d];
  const float *weight = hats.weights + 2 * d;
  size_t lower = hats.places[2 * d] * topics, upper = weight[1] > 0 ? hats.places[2 * d + 1] * topics : lower;
  vf *before = own + words->length * vectors, *after = before + vectors;
  load_row(before, drift->norms + lower, topics);
  load_row(after, drift->norms + upper, topics);
  for (size_t k = 0; k < vectors; k++) before[k] *= weight[0], after[k] *= weight[1];
  float rest = weight[0] + weight[1] < 1 ? 1 - (weight[0] + weight[1]) : 0;
  for (size_t i = 0; i < words->length; i++, own += vectors) {
    if (i + PREFETCH_WORDS < words->length) {
      const float *ahead = drift->factors + shard->keys[places[i + PREFETCH_WORDS]] * stride;
      prefetch_row(ahead + lower, upper > lower ? 2 * topics : topics);
    }
    const float *chains = drift->factors + shard->keys[places[i]] * stride;
    for (size_t k = 0; k < topics; k += LANES) {
      vf factor = rest + before[k / LANES] * load_first(chains + lower + k, topics - k) +
                  after[k / LANES] * load_first(chains + upper + k, topics - k);
      if (soften) {
        for (int lane = 0; lane < LANES; lane++) factor[lane] = __builtin_sqrtf(factor[lane]);
      }
      own[k / LANES] = words->rows[i][k / LANES] * factor;
    }
    words->rows[i] = own;
  }
}

// The rows that document d will add to, and those that the next will read. Each word has at most AHEAD_A_WORD.
enum { AHEAD_A_WORD = 5 };

static inline void look_ahead(Words *words, const Shard *shard, const Drift *drift, Pairs hats, size_t d, const vf *table,
                              const float *word_counts, const float *cell_counts, const uint32_t *cells) {
  size_t topics = shard->topics;
  const void **ahead = words->ahead;
  for (size_t i = shard->offsets[d]; word_counts && i < shard->offsets[d + 1]; i++) {
    *ahead++ = word_counts + shard->places[i] * topics;
    *ahead++ = cell_counts + cells[i] * topics;
  }
  for (size_t i = shard->offsets[d + 1]; d + 1 < shard->documents && i < shard->offsets[d + 2]; i++) {
    *ahead++ = table + shard->places[i] * shard->vectors;
    if (!drift->factors) continue;
    const float *chains = drift->factors + shard->keys[shard->places[i]] * drift->slots * topics;
    *ahead++ = chains + hats.places[2 * d + 2] * topics;
    if (hats.weights[2 * d + 3] > 0) *ahead++ = chains + hats.places[2 * d + 3] * topics;
  }
  words->ahead_count = ahead - words->ahead;
}

static double drift_step(Call *call) {
  Shard shard = next_shard(call);
  size_t topics = shard.topics, vectors = shard.vectors;
  Drift drift = next_drift(call, &shard);
  Pairs hats = next_pairs(call, shard.documents, drift.knots);
  float power = next_number(ARG(power));
  const float *priors = next_f32(ARG(priors), shard.documents * topics);
  size_t sweeps = next_size(ARG(sweeps));
  float *topic_counts = next_f32(ARG(topicCounts), shard.documents * topics);
  float *word_counts = next_f32(ARG(wordCounts), 0);
  bool counts_words = call->length > 0;
  require(call, !counts_words || call->length >= shard.distinct * topics, "array is too short");
  float *cell_counts = next_f32(ARG(cellCounts), 0);
  size_t cell_rows = topics ? call->length / topics : 0;
  size_t entries = counts_words && !call->error[0] ? shard.offsets[shard.documents] : 0;
  const uint32_t *cells = next_u32(ARG(cells), entries);
  require_below(call, cells, entries, cell_rows);
  vf *table = allocate_table(call, &shard), *phi = allocate_phi(call, shard.longest, vectors);
  vf *own = allocate_phi(call, shard.longest, vectors), *alpha = scratch(call, 2 * vectors * sizeof(vf));
  Words words = allocate_words(call, shard.longest);
  words.ahead = scratch(call, (AHEAD_A_WORD * shard.longest + 1) * sizeof(void *));
  READY(call);

  vf *n = alpha + vectors;
  fill_table(&shard, table, power);
  for (size_t d = 0; d < shard.documents; d++) {
    size_t first = shard.offsets[d];
    point_at_document(&words, &shard, table, d);
    drift_words(&words, &shard, &drift, hats, d, counts_words && power < 1, own);
    load_row(alpha, priors + d * topics, topics);
    look_ahead(&words, &shard, &drift, hats, d, table, counts_words ? word_counts : NULL, cell_counts, cells);
    collapse(vectors, &words, alpha, sweeps, phi, n);
    store_row(topic_counts + d * topics, n, topics);
    for (size_t i = 0; counts_words && i < words.length; i++) {
      add_scaled(word_counts + shard.places[first + i] * topics, words.counts[i], phi + i * vectors, topics);
      add_scaled(cell_counts + cells[first + i] * topics, words.counts[i], phi + i * vectors, topics);
    }
  }
  return 0;
}

static double log_probability(Call *call) {
  Shard shard = next_shard(call);
  size_t topics = shard.topics, vectors = shard.vectors;
  Drift drift = next_drift(call, &shard);
  Pairs hats = next_pairs(call, shard.documents, drift.knots);
  const float *shares = next_f32(ARG(shares), shard.documents * topics);
  double *out = next_f64(ARG(out), shard.documents);
  vf *table = allocate_table(call, &shard), *own = allocate_phi(call, shard.longest, vectors);
  vf *theta = scratch(call, vectors * sizeof(vf));
  Words words = allocate_words(call, shard.longest);
  READY(call);
  fill_table(&shard, table, 1);
  for (size_t d = 0; d < shard.documents; d++) {
    point_at_document(&words, &shard, table, d);
    drift_words(&words, &shard, &drift, hats, d, false, own);
    load_row(theta, shares + d * topics, topics);
    out[d] = 0;
    for (size_t i = 0; i < words.length; i++) {
      vf mass = {0};
      for (size_t k = 0; k < vectors; k++) mass += theta[k] * words.rows[i][k];
      out[d] += words.counts[i] * __builtin_log(sum_lanes(mass) + TINY_MASS);
    }
  }
  return 0;
}

static double score_times(Call *call) {
  Shard shard = next_shard(call);
  size_t topics = shard.topics, vectors = shard.vectors;
  Drift drift = next_drift(call, &shard);
  size_t times = next_size(ARG(times));
  Pairs hats = next_pairs(call, times, drift.knots);
  const float *shares = next_f32(ARG(shares), shard.documents * topics);
  float *out = next_f32(ARG(out), shard.documents * times);
  vf *table = allocate_table(call, &shard), *theta = scratch(call, 2 * vectors * sizeof(vf));
  float *gains = scratch(call, drift.knots * sizeof(float)), *mixed = scratch(call, times * sizeof(float));
  Words words = allocate_words(call, shard.longest);
  READY(call);
  memset(out, 0, shard.documents * times * sizeof(float));
  if (!drift.factors) return 0;
  vf *weighted = theta + vectors;
  fill_table(&shard, table, 1);
  for (size_t d = 0; d < shard.documents; d++, out += times) {
    point_at_document(&words, &shard, table, d);
    load_row(theta, shares + d * topics, topics);
    for (size_t i = 0; i < words.length; i++) {
      const float *chains = drift.factors + shard.keys[shard.places[shard.offsets[d] + i]] * drift.slots * topics;
      vf mass = {0};
      for (size_t k = 0; k < vectors; k++) mass += weighted[k] = theta[k] * words.rows[i][k];
      float inverse = 1 / (sum_lanes(mass) + TINY_MASS);
      for (size_t j = 0; j < drift.knots; j++) {
        vf sum = {0};
        for (size_t k = 0, at = j * topics; k < topics; k += LANES, at += LANES) {
          sum += weighted[k / LANES] * load_first(drift.norms + at, topics - k) * load_first(chains + at, topics - k);
        }
        gains[j] = sum_lanes(sum) * inverse;
      }
      for (size_t t = 0; t < 2 * times; t += 2) {
        mixed[t / 2] = hats.weights[t] * gains[hats.places[t]] + hats.weights[t + 1] * gains[hats.places[t + 1]];
      }
      for (size_t t = 0; t < times; t += LANES) {
        vf gain = vlog(load_first(mixed + t, times - t) + TINY_MASS);
        store_first(out + t, load_first(out + t, times - t) + words.counts[i] * gain, times - t);
      }
    }
  }
  return 0;
}

static double add_cells(Call *call) {
  size_t topics = next_size(ARG(topics)), slots = next_size(ARG(slots));
  size_t terms = next_size(ARG(terms)), columns = next_size(ARG(columns));
  const uint32_t *keys = next_u32(ARG(keys), 0);
  size_t count = call->length;
  require_below(call, keys, count, terms * columns);
  const float *from = next_f32(ARG(from), count * topics);
  Pairs targets = next_pairs(call, columns, slots);
  float *counts = next_f32(ARG(counts), terms * slots * topics);
  vf *row = scratch(call, padded(topics) * sizeof(float));
  READY(call);
  for (size_t i = 0; i < count; i++) {
    if (i + PREFETCH_WORDS < count) {
      uint32_t ahead = keys[i + PREFETCH_WORDS];
      prefetch_row(counts + (ahead % (uint32_t)terms * slots + targets.places[ahead / (uint32_t)terms * 2]) * topics, topics);
    }
    size_t word = keys[i] % (uint32_t)terms, first = keys[i] / (uint32_t)terms * 2;
    load_row(row, from + i * topics, topics);
    for (size_t at = first; at < first + 2; at++) {
      if (targets.weights[at] == 0) continue;
      add_scaled(counts + (word * slots + targets.places[at]) * topics, targets.weights[at], row, topics);
    }
  }
  return 0;
}
