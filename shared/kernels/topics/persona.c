// DAPPER's local step. The equations stand beside the twin, in persona.ts.
#include "table.h"

// Far below any logit, so that a spare lane never wins a softmax.
static const float ABSENT = -1e30f;

typedef struct {
  size_t topics, personas, documents, slice_count;
  const uint32_t *slices;
  const float *means, *variances, *precision, *delta;
} Prior;

typedef struct {
  vf *a; // [personas, vectors], the document's slice
  vf *lambda, *used, *m, *v, *mu, *e, *s, *r;
  vf *energy, *b, *tau; // over personas; the energy is ½ Σ Λ (a² + u)
  float total_precision;
  // Personas with a smaller τ are left out. `mixed` lists the others, with room for four more.
  float least;
  uint32_t *mixed;
} Fit;

static Prior next_prior(Call *call, size_t topics) {
  Prior prior = {.topics = topics, .personas = next_size(ARG(personas))};
  size_t cells = prior.personas * topics;
  require(call, cells > 0, "no personas or topics");
  prior.means = next_f32(ARG(means), 0);
  size_t slice_count = prior.slice_count = cells ? call->length / cells : 0;
  prior.variances = next_f32(ARG(variances), slice_count * cells);
  prior.precision = next_f32(ARG(precision), topics);
  prior.slices = next_u32(ARG(slices), 0);
  prior.documents = call->length;
  require_below(call, prior.slices, prior.documents, slice_count);
  prior.delta = next_f32(ARG(delta), prior.documents * prior.personas);
  return prior;
}

// The documents slice by slice, so that what depends on the slice alone is worked out once.
static uint32_t *order_by_slice(Call *call, const Prior *prior) {
  uint32_t *order = scratch(call, (prior->documents + prior->slice_count + 1) * sizeof *order);
  if (!order) return NULL;
  uint32_t *starts = memset(order + prior->documents, 0, (prior->slice_count + 1) * sizeof *order);
  for (size_t d = 0; d < prior->documents; d++) starts[prior->slices[d] + 1]++;
  for (size_t t = 1; t < prior->slice_count; t++) starts[t] += starts[t - 1];
  for (size_t d = 0; d < prior->documents; d++) order[starts[prior->slices[d]]++] = d;
  return order;
}

INLINE bool starts_slice(const Prior *prior, const uint32_t *order, size_t i) {
  return i == 0 || prior->slices[order[i]] != prior->slices[order[i - 1]];
}

static Fit allocate_fit(Call *call, const Prior *prior) {
  size_t vectors = padded(prior->topics) / LANES, persona_vectors = padded(prior->personas) / LANES;
  size_t rows = (prior->personas + 3) / 4 * 4, bytes = ((rows + 8) * vectors + 3 * persona_vectors) * sizeof(vf);
  vf *next = scratch(call, bytes);
  Fit fit = {0};
  fit.mixed = scratch(call, (prior->personas + 4) * sizeof(uint32_t));
  if (!fit.mixed) return fit;
  memset(next, 0, bytes);
  vf **parts[] = {&fit.lambda, &fit.used, &fit.m, &fit.v, &fit.mu, &fit.e, &fit.s, &fit.r};
  for (size_t i = 0; i < 8; i++, next += vectors) *parts[i] = next;
  fit.energy = next;
  fit.b = fit.energy + persona_vectors;
  fit.tau = fit.b + persona_vectors;
  fit.a = fit.tau + persona_vectors;
  load_row(fit.lambda, prior->precision, prior->topics);
  for (size_t k = 0; k < vectors; k++) fit.used[k] = (vf)lanes_in_use(k, prior->topics);
  for (size_t k = 0; k < prior->topics; k++) fit.total_precision += prior->precision[k];
  return fit;
}

// x ← total · softmax x
INLINE void softmax(size_t vectors, vf *x, float total) {
  vf largest = x[0], sum = {0};
  for (size_t k = 1; k < vectors; k++) largest = vmax(largest, x[k]);
  float top = max_lanes(largest);
  for (size_t k = 0; k < vectors; k++) sum += x[k] = pick(x[k] > 0.5f * ABSENT, vexp(x[k] - top), splat(0));
  float factor = total / sum_lanes(sum);
  for (size_t k = 0; k < vectors; k++) x[k] *= factor;
}

// to = total · softmax(m + share · v)
INLINE void topic_softmax(size_t vectors, const Fit *fit, vf *to, float share, float total) {
  for (size_t k = 0; k < vectors; k++) to[k] = pick((vi)fit->used[k], fit->m[k] + share * fit->v[k], splat(ABSENT));
  softmax(vectors, to, total);
}

// μ = Σ τ a. Returns the number of personas in `mixed`.
INLINE size_t mix_personas(size_t vectors, const Fit *fit, size_t personas) {
  const float *tau = (const float *)fit->tau;
  size_t count = 0;
  for (size_t p = 0; p < personas; p++) {
    fit->mixed[count] = p;
    count += !(tau[p] < fit->least);
  }
  for (size_t k = 0; k < vectors; k++) fit->mu[k] = splat(0);
  for (size_t i = 0; i < count; i += 4) {
    const vf *rows[4];
    float shares[4];
    for (size_t j = 0; j < 4; j++) {
      if (i + j >= count) fit->mixed[i + j] = fit->mixed[0];
      rows[j] = fit->a + fit->mixed[i + j] * vectors, shares[j] = i + j < count ? tau[fit->mixed[i + j]] : 0;
    }
    for (size_t k = 0; k < vectors; k++) {
      fit->mu[k] += (shares[0] * rows[0][k] + shares[1] * rows[1][k]) + (shares[2] * rows[2][k] + shares[3] * rows[3][k]);
    }
  }
  return count;
}

INLINE void load_slice(size_t vectors, const Fit *fit, const Prior *prior, size_t slice) {
  for (size_t p = 0; p < prior->personas; p++) {
    size_t start = (slice * prior->personas + p) * prior->topics;
    vf energy = {0};
    for (size_t k = 0; k < vectors; k++) {
      size_t left = prior->topics - k * LANES;
      vf a = fit->a[p * vectors + k] = load_first(prior->means + start + k * LANES, left);
      energy += fit->lambda[k] * (a * a + load_first(prior->variances + start + k * LANES, left));
    }
    ((float *)fit->energy)[p] = 0.5f * sum_lanes(energy);
  }
}

// The document's slice must be loaded.
INLINE void begin(size_t vectors, const Fit *fit, const Prior *prior, size_t d, float tokens, bool collapsed) {
  size_t personas = prior->personas, persona_vectors = padded(personas) / LANES;
  load_row(fit->b, prior->delta + d * personas, personas);
  for (size_t p = 0; p < persona_vectors; p++) {
    fit->tau[p] = pick(lanes_in_use(p, personas), collapsed ? vlog(fit->b[p]) : vdigamma(fit->b[p]), splat(ABSENT));
    fit->b[p] = fit->tau[p] - fit->energy[p];
  }
  softmax(persona_vectors, fit->tau, 1);
  mix_personas(vectors, fit, personas);
  for (size_t k = 0; k < vectors; k++) fit->m[k] = fit->mu[k], fit->v[k] = splat(0);
  topic_softmax(vectors, fit, fit->r, 0, tokens);
  for (size_t k = 0; k < vectors; k++) {
    fit->v[k] = pick((vi)fit->used[k], 1.0f / (fit->lambda[k] + fit->r[k]), splat(1));
  }
}

// One update of m, v and τ from the expected topic counts s, among the first `count` of `mixed`, or among all personas
// if that is 0. Returns the next count.
INLINE size_t update(size_t vectors, const Fit *fit, size_t personas, float tokens, size_t count) {
  topic_softmax(vectors, fit, fit->r, 0.5f, tokens);
  vf offset = {0};
  for (size_t k = 0; k < vectors; k++) {
    vf r = fit->r[k], v = fit->v[k], h = pick((vi)fit->used[k], fit->lambda[k] + r, splat(1));
    vf step = (fit->s[k] - r - fit->lambda[k] * (fit->m[k] - fit->mu[k])) / h;
    fit->m[k] += pick(step > 0, vlog(1.0f + vmax(step, splat(0))), step);
    // 1/v ← (1 − y)/v + y·h with y = 1/(1 + v²r/2), over one denominator.
    vf half = 0.5f * v * r;
    fit->v[k] = (1.0f + v * half) / (half + h);
    offset += fit->lambda[k] * (fit->m[k] - fit->mu[k]);
  }
  float shift = sum_lanes(offset) / fit->total_precision;
  for (size_t k = 0; k < vectors; k++) {
    fit->m[k] = pick((vi)fit->used[k], fit->m[k] - shift, splat(0));
    fit->r[k] = fit->lambda[k] * fit->m[k];
  }
  size_t persona_vectors = padded(personas) / LANES;
  for (size_t p = 0; p < persona_vectors; p++) fit->tau[p] = splat(ABSENT);
  for (size_t i = 0; i < (count ? count : personas); i += 4) {
    size_t p[4];
    for (size_t j = 0; j < 4; j++) p[j] = count ? fit->mixed[i + j] : i + j < personas ? i + j : 0;
    vf dot[4] = {{0}};
    for (size_t k = 0; k < vectors; k++) {
      for (int j = 0; j < 4; j++) dot[j] += fit->a[p[j] * vectors + k] * fit->r[k];
    }
    v4 logits = sum_four(dot[0], dot[1], dot[2], dot[3]);
    for (int j = 0; j < 4; j++) ((float *)fit->tau)[p[j]] = ((const float *)fit->b)[p[j]] + logits[j];
  }
  softmax(persona_vectors, fit->tau, 1);
  return mix_personas(vectors, fit, personas);
}

INLINE void fit_document(size_t vectors, const Fit *fit, const Prior *prior, size_t d, Words *words, size_t iterations) {
  size_t length = fill_last_block(words);
  float tokens = 0;
  for (size_t i = 0; i < length; i++) tokens += words->counts[i];
  load_slice(vectors, fit, prior, prior->slices[d]);
  begin(vectors, fit, prior, d, tokens, false);
  for (size_t iteration = 0; iteration < iterations; iteration++) {
    vf e[vectors], sum[vectors];
    topic_softmax(vectors, fit, e, 0, 1);
    for (size_t k = 0; k < vectors; k++) sum[k] = splat(0);
    for (size_t i = 0; i < length; i += WORD_BLOCK) {
      v4 f = block_factors(vectors, words, i, e);
      const vf *const *rows = words->rows + i;
      for (size_t k = 0; k < vectors; k++) {
        sum[k] += (f[0] * rows[0][k] + f[1] * rows[1][k]) + (f[2] * rows[2][k] + f[3] * rows[3][k]);
      }
    }
    for (size_t k = 0; k < vectors; k++) fit->s[k] = e[k] * sum[k];
    update(vectors, fit, prior->personas, tokens, 0);
  }
}

// C_w += f_w · e
INLINE void count_words(size_t vectors, Words *words, const vf *restrict e, const vf *table, vf *restrict sums) {
  size_t length = fill_last_block(words);
  for (size_t i = 0; i < length; i += WORD_BLOCK) {
    v4 f = block_factors(vectors, words, i, e);
    for (int b = 0; b < WORD_BLOCK; b++) {
      vf *sum = sums + (words->rows[i + b] - table);
      for (size_t k = 0; k < vectors; k++) sum[k] += f[b] * e[k];
    }
  }
}

double persona_step(Call *call) {
  Shard shard = next_shard(call);
  size_t topics = shard.topics, vectors = shard.vectors, documents = shard.documents;
  Prior prior = next_prior(call, topics);
  require(call, prior.documents == documents, "one slice a document");
  float power = next_number(ARG(power));
  size_t iterations = next_size(ARG(iterations));
  float *word_counts = next_f32(ARG(wordCounts), shard.distinct * topics);
  float *topic_counts = next_f32(ARG(topicCounts), documents * topics);
  float *m = next_f32(ARG(m), documents * topics), *v = next_f32(ARG(v), documents * topics);
  float *tau = next_f32(ARG(tau), documents * prior.personas);
  vf *table = allocate_table(call, &shard), *sums = allocate_table(call, &shard);
  Words words = allocate_words(call, shard.longest);
  Fit fit = allocate_fit(call, &prior);
  READY(call);

  fill_table(&shard, table, 1);
  for (size_t d = 0; d < documents; d++) {
    point_at_document(&words, &shard, table, d);
    WITH_VECTORS(vectors, fit_document, &fit, &prior, d, &words, iterations)
    store_row(topic_counts + d * topics, fit.s, topics);
    store_row(m + d * topics, fit.m, topics);
    store_row(v + d * topics, fit.v, topics);
    store_row(tau + d * prior.personas, fit.tau, prior.personas);
  }
  temper_rows(table, shard.distinct * vectors, power);
  memset(sums, 0, shard.distinct * vectors * sizeof(vf));
  for (size_t d = 0; d < documents; d++) {
    point_at_document(&words, &shard, table, d);
    load_row(fit.m, m + d * topics, topics);
    topic_softmax(vectors, &fit, fit.e, 0, 1);
    WITH_VECTORS(vectors, count_words, &words, fit.e, table, sums)
  }
  for (size_t w = 0; w < shard.distinct; w++) {
    for (size_t k = 0; k < vectors; k++) sums[w * vectors + k] *= table[w * vectors + k];
    store_row(word_counts + w * topics, sums + w * vectors, topics);
  }
  return 0;
}

enum { OPEN_ITERATIONS = 2 };

INLINE void fit_to_counts(size_t vectors, const Fit *fit, const Prior *prior, size_t d, float tokens, size_t iterations) {
  begin(vectors, fit, prior, d, tokens, true);
  for (size_t iteration = 0, count = 0; iteration < iterations; iteration++) {
    count = update(vectors, fit, prior->personas, tokens, iteration < OPEN_ITERATIONS ? 0 : count);
  }
}

double fit_personas(Call *call) {
  size_t topics = next_size(ARG(topics)), vectors = padded(topics) / LANES;
  Prior prior = next_prior(call, topics);
  size_t iterations = next_size(ARG(iterations));
  const float *topic_counts = next_f32(ARG(topicCounts), prior.documents * topics);
  float *m = next_f32(ARG(m), prior.documents * topics), *v = next_f32(ARG(v), prior.documents * topics);
  float *tau = next_f32(ARG(tau), prior.documents * prior.personas);
  Fit fit = allocate_fit(call, &prior);
  fit.least = next_number(ARG(least));
  require(call, fit.least * prior.personas < 1, "leaves no persona");
  uint32_t *order = order_by_slice(call, &prior);
  READY(call);
  for (size_t i = 0; i < prior.documents; i++) {
    size_t d = order[i];
    if (starts_slice(&prior, order, i)) load_slice(vectors, &fit, &prior, prior.slices[d]);
    load_row(fit.s, topic_counts + d * topics, topics);
    vf all = {0};
    for (size_t k = 0; k < vectors; k++) all += fit.s[k];
    float tokens = sum_lanes(all);
    WITH_VECTORS(vectors, fit_to_counts, &fit, &prior, d, tokens, iterations)
    store_row(m + d * topics, fit.m, topics);
    store_row(v + d * topics, fit.v, topics);
    store_row(tau + d * prior.personas, fit.tau, prior.personas);
  }
  return 0;
}

double mix_priors(Call *call) {
  size_t topics = next_size(ARG(topics)), vectors = padded(topics) / LANES;
  Prior prior = next_prior(call, topics);
  float strength = next_number(ARG(strength)), least = next_number(ARG(least));
  float *alpha = next_f32(ARG(alpha), prior.documents * topics);
  Fit fit = allocate_fit(call, &prior);
  uint32_t *order = order_by_slice(call, &prior);
  READY(call);
  for (size_t k = 0; k < vectors; k++) fit.v[k] = pick((vi)fit.used[k], 1.0f / fit.lambda[k], splat(0));
  for (size_t i = 0; i < prior.documents; i++) {
    size_t d = order[i];
    for (size_t p = 0; starts_slice(&prior, order, i) && p < prior.personas; p++) {
      load_row(fit.m, prior.means + (prior.slices[d] * prior.personas + p) * topics, topics);
      topic_softmax(vectors, &fit, fit.a + p * vectors, 0.5f, strength);
    }
    float total = 0;
    for (size_t p = 0; p < prior.personas; p++) total += prior.delta[d * prior.personas + p];
    load_row(fit.tau, prior.delta + d * prior.personas, prior.personas);
    mix_personas(vectors, &fit, prior.personas);
    for (size_t k = 0; k < vectors; k++) fit.mu[k] = least + fit.mu[k] * (1 / total);
    store_row(alpha + d * topics, fit.mu, topics);
  }
  return 0;
}

double sum_personas(Call *call) {
  size_t topics = next_size(ARG(topics));
  Prior prior = next_prior(call, topics);
  size_t personas = prior.personas, documents = prior.documents, width = personas * (topics + 1) + 1;
  const float *m = next_f32(ARG(m), documents * topics), *v = next_f32(ARG(v), documents * topics);
  const float *tau = next_f32(ARG(tau), documents * personas);
  const uint32_t *places = next_u32(ARG(slicePlaces), documents);
  float *slice_sums = next_f32(ARG(sliceSums), 0);
  require_below(call, places, documents, call->length / width);
  float *spread = next_f32(ARG(spread), topics);
  uint32_t *mixed = scratch(call, (personas + 1) * sizeof(uint32_t));
  READY(call);
  for (size_t d = 0; d < documents; d++) {
    float *sums = slice_sums + places[d] * width;
    const float *share = tau + d * personas;
    for (size_t p = 0; p < personas; p++) sums[personas * topics + p] += share[p];
    sums[width - 1] += 1;
    size_t count = 0;
    for (size_t p = 0; p < personas; p++) {
      mixed[count] = p;
      count += !(share[p] < 1e-7f); // below float32's rounding of the sums
    }
    for (size_t k = 0; k < topics; k += LANES) {
      size_t left = topics - k;
      vf mean = load_first(m + d * topics + k, left), squares = load_first(v + d * topics + k, left);
      for (size_t i = 0; i < count; i++) {
        size_t p = mixed[i], cell = (prior.slices[d] * personas + p) * topics + k;
        vf gap = mean - load_first(prior.means + cell, left);
        squares += share[p] * (gap * gap + load_first(prior.variances + cell, left));
        store_first(sums + p * topics + k, load_first(sums + p * topics + k, left) + share[p] * mean, left);
      }
      store_first(spread + k, load_first(spread + k, left) + squares, left);
    }
  }
  return 0;
}
