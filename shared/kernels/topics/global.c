// The coordinator's loops. Twins: global.ts.
#include "table.h"

// Rows summed in float32 before the sums move to float64.
enum { ROWS_PER_FLUSH = 64 };

static double add_word_counts(Call *call) {
  size_t topics = next_size(ARG(topics)), vectors = padded(topics) / LANES;
  const uint32_t *keys = next_u32(ARG(keys), 0);
  size_t count = call->length;
  const float *from = next_f32(ARG(from), count * topics);
  float factor = next_number(ARG(factor));
  float *into = next_f32(ARG(into), 0);
  if (topics) require_below(call, keys, count, call->length / topics);
  double *totals = next_f64(ARG(totals), topics);
  vf *sums = scratch(call, vectors * sizeof(vf));
  READY(call);
  for (size_t start = 0; start < count; start += ROWS_PER_FLUSH) {
    memset(sums, 0, vectors * sizeof(vf));
    for (size_t w = start; w < count && w < start + ROWS_PER_FLUSH; w++) {
      if (w + PREFETCH_WORDS < count) {
        for (size_t k = 0; k < topics + 15; k += 16) __builtin_prefetch(into + keys[w + PREFETCH_WORDS] * topics + k, 1);
      }
      float *row = into + keys[w] * topics;
      for (size_t k = 0; k < topics; k += LANES) {
        vf added = factor * load_first(from + w * topics + k, topics - k);
        sums[k / LANES] += added;
        store_first(row + k, load_first(row + k, topics - k) + added, topics - k);
      }
    }
    for (size_t k = 0; k < topics; k++) totals[k] += ((float *)sums)[k];
  }
  return 0;
}

static double blend(Call *call) {
  float *into = next_f32(call, 0);
  size_t count = call->length;
  float keep = next_number(call);
  const float *from = next_f32(call, count);
  float weight = next_number(call);
  READY(call);
  for (size_t i = 0; i < count; i++) into[i] = keep * into[i] + weight * from[i];
  return 0;
}

static double scale_columns(Call *call) {
  float *into = next_f32(call, 0);
  size_t count = call->length;
  const float *factors = next_f32(call, 1);
  size_t topics = call->length;
  READY(call);
  for (size_t start = 0; start + topics <= count; start += topics) {
    for (size_t k = 0; k < topics; k++) into[start + k] *= factors[k];
  }
  return 0;
}

double smooth_chains(Call *call) {
  size_t topics = next_size(ARG(topics)), personas = next_size(ARG(personas));
  size_t cells = personas * topics, width = cells + personas;
  const float *growth = next_f32(ARG(growth), 1);
  size_t slices = call->length;
  const float *sums = next_f32(ARG(sums), slices * width), *precision = next_f32(ARG(precision), topics);
  const float *origin = next_f32(ARG(origin), cells);
  float *a = next_f32(ARG(means), slices * cells), *u = next_f32(ARG(variances), slices * cells);
  READY(call);
  for (size_t t = 0; t < slices; t++) {
    for (size_t p = 0; p < personas; p++) {
      float n = sums[t * width + cells + p];
      for (size_t k = 0; k < topics; k += LANES) {
        size_t left = topics - k, cell = p * topics + k, at = t * cells + cell;
        vf lambda = load_first(precision + k, left);
        vf before = load_first(t ? a + at - cells : origin + cell, left);
        vf G = (t ? load_first(u + at - cells, left) : splat(0)) + growth[t];
        vf F = G / (1.0f + G * n * lambda);
        store_first(a + at, before + F * lambda * (load_first(sums + t * width + cell, left) - n * before), left);
        store_first(u + at, F, left);
      }
    }
  }
  for (size_t t = slices - 1; t-- > 0;) {
    for (size_t at = t * cells; at < (t + 1) * cells; at++) {
      float J = u[at] / (u[at] + growth[t + 1]);
      a[at] += J * (a[at + cells] - a[at]);
      u[at] = J * growth[t + 1] + J * J * u[at + cells];
    }
  }
  return 0;
}

EXPORT_KERNELS({"collapsedStep", collapsed_step}, {"personaStep", persona_step}, {"fitPersonas", fit_personas},
               {"sumPersonas", sum_personas}, {"smoothChains", smooth_chains}, {"addWordCounts", add_word_counts},
               {"mixPriors", mix_priors}, {"blend", blend}, {"scaleColumns", scale_columns},
               {"logLikelihood", log_likelihood})
