// The chain kernels. sweep.ts gives the equations and the shapes.
#pragma once
#include "binding.h"
#include "simd.h"

#define LEAST_FACTOR 1e-12f
#define DAMPING_VARIANCE 6.0f

static double pool_knots(Call *call) {
  size_t topics = next_size(ARG(topics)), slots = next_size(ARG(slots)), words = next_size(ARG(words));
  const float *scales = next_f32(ARG(scales), 0);
  size_t knots = call->length;
  require(call, knots <= slots, "more knots than slots");
  const float *counts = next_f32(ARG(counts), words * slots * topics);
  float prior = next_number(ARG(prior));
  float *pooled = next_f32(ARG(pooled), words * topics);
  READY(call);
  for (size_t w = 0; w < words; w++, counts += slots * topics, pooled += topics) {
    for (size_t k = 0; k < topics; k += LANES) {
      vf sum = splat(prior);
      for (size_t j = 0; j < knots; j++) sum += scales[j] * load_first(counts + j * topics + k, topics - k);
      store_first(pooled + k, sum, topics - k);
    }
  }
  return 0;
}

static double total_knots(Call *call) {
  size_t topics = next_size(ARG(topics)), slots = next_size(ARG(slots));
  size_t words = next_size(ARG(words)), knots = next_size(ARG(knots));
  require(call, knots <= slots, "more knots than slots");
  const float *table = next_f32(ARG(table), words * topics);
  const float *factors = next_f32(ARG(factors), words * slots * topics);
  float *totals = next_f32(ARG(totals), knots * topics);
  READY(call);
  for (size_t j = 0; j < knots; j++, totals += topics, factors += topics) {
    for (size_t k = 0; k < topics; k += LANES) {
      size_t left = topics - k;
      vf sum = load_first(totals + k, left);
      for (size_t w = 0; w < words; w++) {
        sum += load_first(table + w * topics + k, left) * load_first(factors + w * slots * topics + k, left);
      }
      store_first(totals + k, sum, left);
    }
  }
  return 0;
}

// Each step of a chain waits for the last, so this many vectors of chains go side by side.
enum { ABREAST = 4 };

typedef struct {
  vf n, rate, g, r, F, G, V, m, x;
} Knot;

// One sweep of chains[j][0 … ABREAST). Row −1 holds F = x = 0.
INLINE void sweep_abreast(Knot (*chains)[ABREAST], ptrdiff_t knots, const float *a, const float *q, float level) {
  for (ptrdiff_t j = 0; j < knots; j++) {
    for (int i = 0; i < ABREAST; i++) {
      Knot *at = &chains[j][i];
      vf P = a[j] * a[j] * chains[j - 1][i].F + q[j];
      at->r = at->rate * at->g;
      at->V = at->F = P / (1.0f + P * at->r);
    }
  }
  for (ptrdiff_t j = knots - 2; j >= 0; j--) {
    for (int i = 0; i < ABREAST; i++) {
      Knot *at = &chains[j][i];
      vf ratio = at->F / (a[j + 1] * a[j + 1] * at->F + q[j + 1]);
      at->G = a[j + 1] * ratio;
      at->V = ratio * q[j + 1] + at->G * at->G * chains[j + 1][i].V;
    }
  }
  for (ptrdiff_t j = 0; j < knots; j++) {
    for (int i = 0; i < ABREAST; i++) {
      Knot *at = &chains[j][i];
      vf predicted = a[j] * chains[j - 1][i].x;
      at->m = vlog(at->g) - at->V * 0.5f - level;
      at->x = predicted + at->F * (at->n + at->r * (at->m - predicted - 1.0f));
    }
  }
  for (ptrdiff_t j = knots - 1; j >= 0; j--) {
    for (int i = 0; i < ABREAST; i++) {
      Knot *at = &chains[j][i];
      if (j < knots - 1) at->x += at->G * (chains[j + 1][i].x - a[j + 1] * at->x);
      vf d = (at->x - at->m) / vmax(splat(1.0f), at->V * (1 / DAMPING_VARIANCE));
      at->g = vmax(splat(LEAST_FACTOR), at->g * pick(d > 0, 1.0f + d, vexp(d)));
    }
  }
}

static double sweep_chains(Call *call) {
  size_t topics = next_size(ARG(topics)), slots = next_size(ARG(slots)), words = next_size(ARG(words));
  const float *scales = next_f32(ARG(scales), 1);
  size_t knots = call->length;
  require(call, knots <= slots, "more knots than slots");
  const float *counts = next_f32(ARG(counts), words * slots * topics);
  const float *exposures = next_f32(ARG(exposures), knots * topics), *base = next_f32(ARG(base), words * topics);
  const float *decays = next_f32(ARG(decays), knots), *noises = next_f32(ARG(noises), knots);
  float level = next_number(ARG(level));
  size_t sweeps = next_size(ARG(sweeps));
  float *factors = next_f32(ARG(factors), words * slots * topics);
  Knot(*chains)[ABREAST] = scratch(call, (knots + 1) * sizeof *chains);
  READY(call);
  memset(chains++, 0, sizeof *chains);
  size_t across = padded(topics) / LANES, vectors = words * across;
  for (size_t first = 0; first < vectors; first += ABREAST) {
    size_t cells[ABREAST], lefts[ABREAST];
    for (size_t i = 0; i < ABREAST; i++) {
      size_t vector = first + i < vectors ? first + i : first; // spare places repeat the first
      size_t w = vector / across, k = vector % across * LANES;
      size_t cell = cells[i] = w * slots * topics + k, left = lefts[i] = topics - k;
      vf rate = load_first(base + w * topics + k, left);
      for (size_t j = 0; j < knots; j++, cell += topics) {
        chains[j][i].n = scales[j] * load_first(counts + cell, left);
        chains[j][i].rate = rate * load_first(exposures + j * topics + k, left);
        chains[j][i].g = vmax(splat(LEAST_FACTOR), load_first(factors + cell, left));
      }
    }
    for (size_t n = 0; n < sweeps; n++) sweep_abreast(chains, knots, decays, noises, level);
    for (size_t i = 0; i < ABREAST; i++) {
      for (size_t j = 0; j < knots; j++) store_first(factors + cells[i] + j * topics, chains[j][i].g, lefts[i]);
    }
  }
  return 0;
}
