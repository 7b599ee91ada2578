// The correlated topic model's kernels. logits.ts gives the shapes.
#include "block.h"

typedef struct {
  size_t documents, cells;
  float *counts, *m, *v;
  Block block;
} Batch;

static Batch next_batch(Call *call) {
  Batch batch = {0};
  Block *block = &batch.block;
  block->mean = next_f32(ARG(mean), 1);
  size_t topics = block->topics = call->length;
  block->precision = next_f32(ARG(precision), topics * topics);
  block->method = next_size(ARG(method));
  require(call, block->method <= DELTA, "no such method");
  batch.counts = next_f32(ARG(counts), 0);
  batch.cells = call->length;
  batch.documents = topics ? batch.cells / topics : 0;
  batch.m = next_f32(ARG(m), batch.cells);
  batch.v = next_f32(ARG(v), batch.cells);
  vf **parts[] = {&block->s, &block->m, &block->v, &block->gap, &block->pi, &block->expected, &block->curvature};
  for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) *parts[i] = scratch(call, topics * sizeof(vf));
  block->lower = scratch(call, packed(topics) * sizeof(vf));
  block->shift_weights = scratch(call, topics * sizeof(float));
  if (call->error[0]) return batch;

  double total = 0;
  EACH_TOPIC(k) {
    double sum = 0;
    EACH_TOPIC(j) sum += block->precision[k * topics + j];
    block->shift_weights[k] = sum;
    total += sum;
  }
  EACH_TOPIC(k) block->shift_weights[k] /= total;
  return batch;
}

INLINE size_t lanes_from(const Batch *batch, size_t first) {
  return batch->documents - first < LANES ? batch->documents - first : LANES;
}

// Spare lanes repeat the first document.
static void gather(const Batch *batch, size_t first, vf *to, const float *from) {
  size_t topics = batch->block.topics, lanes = lanes_from(batch, first);
  for (size_t lane = 0; lane < LANES; lane++) {
    const float *row = from + (first + (lane < lanes ? lane : 0)) * topics;
    for (size_t k = 0; k < topics; k++) ((float *)to)[k * LANES + lane] = row[k];
  }
}

static void scatter(const Batch *batch, size_t first, float *to, const vf *from) {
  size_t topics = batch->block.topics, lanes = lanes_from(batch, first);
  for (size_t lane = 0; lane < lanes; lane++) {
    for (size_t k = 0; k < topics; k++) to[(first + lane) * topics + k] = ((const float *)from)[k * LANES + lane];
  }
}

static Block *load_block(Batch *batch, size_t first) {
  Block *block = &batch->block;
  gather(batch, first, block->s, batch->counts);
  gather(batch, first, block->m, batch->m);
  gather(batch, first, block->v, batch->v);
  vf tokens = {0};
  EACH_TOPIC(k) tokens += block->s[k];
  vf scale = MOST_TOKENS / vmax(splat(MOST_TOKENS), tokens);
  block->tokens = tokens * scale;
  EACH_TOPIC(k) {
    block->s[k] *= scale;
    block->gap[k] = block->m[k] - block->mean[k];
  }
  return block;
}

static double fit_logits(Call *call) {
  static void (*const STEPS[])(Block *) = {[CVI] = step_cvi, [LAPLACE] = step_laplace, [DELTA] = step_delta};
  Batch batch = next_batch(call);
  size_t fresh = next_size(ARG(fresh)), iterations = next_size(ARG(iterations));
  READY(call);
  for (size_t first = 0; first < batch.documents; first += LANES) {
    Block *block = load_block(&batch, first);
    if (fresh) begin(block);
    for (size_t i = 0; i < iterations; i++) STEPS[block->method](block);
    scatter(&batch, first, batch.m, block->m);
    scatter(&batch, first, batch.v, block->v);
  }
  return 0;
}

static double weigh_topics(Call *call) {
  Batch batch = next_batch(call);
  size_t from_others = next_size(ARG(fromOthers));
  float total = next_number(ARG(total)), least = next_number(ARG(least));
  float *weights = next_f32(ARG(weights), batch.cells);
  READY(call);
  for (size_t first = 0; first < batch.documents; first += LANES) {
    Block *block = load_block(&batch, first);
    if (from_others) EACH_TOPIC(k) block->m[k] += (0.5f - pull_on(block, k)) / own_precision(block, k);
    softmax(block, block->pi, block->m, splat(total));
    EACH_TOPIC(k) block->pi[k] += least;
    scatter(&batch, first, weights, block->pi);
  }
  return 0;
}

static double sum_moments(Call *call) {
  Batch batch = next_batch(call);
  size_t topics = batch.block.topics;
  bool is_full = batch.block.method == LAPLACE;
  double *firsts = next_f64(ARG(firsts), topics), *seconds = next_f64(ARG(seconds), packed(topics));
  vf *roots = scratch(call, is_full ? topics * topics * sizeof(vf) : 0); // the columns of L⁻¹
  READY(call);
  for (size_t first = 0; first < batch.documents; first += LANES) {
    Block *block = load_block(&batch, first);
    vf used = {0};
    for (size_t lane = 0; lane < lanes_from(&batch, first); lane++) used[lane] = 1;
    if (is_full) {
      factor_curvature(block);
      EACH_TOPIC(k) {
        for (size_t i = k; i < topics; i++) roots[k * topics + i] = splat(i == k);
        solve_lower(block, roots + k * topics, k);
      }
    }
    EACH_TOPIC(i) {
      firsts[i] += sum_lanes(used * block->m[i]);
      for (size_t j = 0; j <= i; j++) {
        vf moment = block->m[i] * block->m[j];
        if (is_full) moment += DOT(roots + i * topics + i, roots + j * topics + i, topics - i);
        else if (i == j) moment += block->v[i];
        seconds[packed(i) + j] += sum_lanes(used * moment);
      }
    }
  }
  return 0;
}

static double log_share_errors(Call *call) {
  Batch batch = next_batch(call);
  float *errors = next_f32(ARG(errors), batch.cells);
  READY(call);
  for (size_t first = 0; first < batch.documents; first += LANES) {
    Block *block = load_block(&batch, first);
    vf *root = block->expected;
    factor_curvature(block);
    EACH_TOPIC(k) {
      EACH_TOPIC(j) root[j] = (float)(j == k) - block->pi[j];
      solve_lower(block, root, 0);
      block->v[k] = vsqrt(DOT(root, root, block->topics));
    }
    scatter(&batch, first, errors, block->v);
  }
  return 0;
}

EXPORT_KERNELS({"fitLogits", fit_logits}, {"weighTopics", weigh_topics}, {"sumMoments", sum_moments},
               {"logShareErrors", log_share_errors})
