#include "table.h"

double collapsed_step(Call *call) {
  Shard shard = next_shard(call);
  size_t topics = shard.topics, vectors = shard.vectors;
  float power = next_number(call);
  const float *priors = next_f32(call, topics);
  size_t prior_stride = call->length > topics ? topics : 0;
  require(call, !prior_stride || call->length >= shard.documents * topics, "array is too short");
  size_t sweeps = next_size(call);
  float *word_counts = next_f32(call, 0);
  bool counts_words = call->length > 0;
  require(call, !counts_words || call->length >= shard.distinct * topics, "array is too short");
  float *topic_counts = next_f32(call, shard.documents * topics);
  vf *table = allocate_table(call, &shard), *sums = counts_words ? allocate_table(call, &shard) : NULL;
  vf *phi = allocate_phi(call, shard.longest, vectors);
  vf *alpha = scratch(call, 2 * vectors * sizeof(vf));
  Words words = allocate_words(call, shard.longest);
  READY(call);

  vf *n = alpha + vectors;
  fill_table(&shard, table);
  temper_table(&shard, table, power);
  if (counts_words) memset(sums, 0, shard.distinct * vectors * sizeof(vf));
  for (size_t d = 0; d < shard.documents; d++) {
    point_at_document(&words, &shard, table, d);
    load_row(alpha, priors + d * prior_stride, topics);
    collapse(vectors, &words, alpha, sweeps, phi, n);
    store_row(topic_counts + d * topics, n, topics);
    for (size_t i = 0; counts_words && i < words.length; i++) {
      vf *sum = sums + (words.rows[i] - table);
      for (size_t k = 0; k < vectors; k++) sum[k] += words.counts[i] * phi[i * vectors + k];
    }
  }
  for (size_t w = 0; counts_words && w < shard.distinct; w++) {
    store_row(word_counts + w * topics, sums + w * vectors, topics);
  }
  return 0;
}
