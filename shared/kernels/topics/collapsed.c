// LDA's local step and log likelihood. Twins: collapsed.ts.
#include "table.h"

double collapsed_step(Call *call) {
  Shard shard = next_shard(call);
  size_t topics = shard.topics, vectors = shard.vectors;
  float power = next_number(ARG(power));
  const float *priors = next_f32(ARG(priors), topics);
  size_t prior_stride = call->length > topics ? topics : 0;
  require(call, !prior_stride || call->length >= shard.documents * topics, "array is too short");
  size_t sweeps = next_size(ARG(sweeps));
  float *word_counts = next_f32(ARG(wordCounts), 0);
  bool counts_words = call->length > 0;
  require(call, !counts_words || call->length >= shard.distinct * topics, "array is too short");
  float *topic_counts = next_f32(ARG(topicCounts), shard.documents * topics);
  vf *table = allocate_table(call, &shard);
  vf *phi = allocate_phi(call, shard.longest, vectors);
  vf *alpha = scratch(call, 2 * vectors * sizeof(vf));
  Words words = allocate_words(call, shard.longest);
  words.ahead = scratch(call, (2 * shard.longest + 1) * sizeof(void *));
  READY(call);

  vf *n = alpha + vectors;
  fill_table(&shard, table, power);
  for (size_t d = 0; d < shard.documents; d++) {
    point_at_document(&words, &shard, table, d);
    load_row(alpha, priors + d * prior_stride, topics);
    const uint32_t *places = shard.places + shard.offsets[d];
    size_t with_next = d + 1 < shard.documents ? shard.offsets[d + 2] - shard.offsets[d] : 0;
    words.ahead_count = 0;
    for (size_t i = 0; counts_words && i < words.length; i++) words.ahead[words.ahead_count++] = word_counts + places[i] * topics;
    for (size_t i = words.length; i < with_next; i++) words.ahead[words.ahead_count++] = table + places[i] * vectors;
    collapse(vectors, &words, alpha, sweeps, phi, n);
    store_row(topic_counts + d * topics, n, topics);
    for (size_t i = 0; counts_words && i < words.length; i++) {
      add_scaled(word_counts + places[i] * topics, words.counts[i], phi + i * vectors, topics);
    }
  }
  return 0;
}

double log_likelihood(Call *call) {
  Shard shard = next_shard(call);
  const float *shares = next_f32(ARG(shares), shard.documents * shard.topics);
  vf *table = allocate_table(call, &shard), *theta = scratch(call, shard.vectors * sizeof(vf));
  READY(call);
  fill_table(&shard, table, 1);
  double total = 0;
  for (size_t d = 0; d < shard.documents; d++) {
    load_row(theta, shares + d * shard.topics, shard.topics);
    for (size_t i = shard.offsets[d]; i < shard.offsets[d + 1]; i++) {
      vf mass = {0};
      for (size_t k = 0; k < shard.vectors; k++) mass += theta[k] * table[shard.places[i] * shard.vectors + k];
      total += (double)shard.counts[i] * __builtin_logf(sum_lanes(mass) + TINY_MASS);
    }
  }
  return total;
}
