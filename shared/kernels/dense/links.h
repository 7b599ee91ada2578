// Expectations of link functions. The twins, in links.ts, say what each kernel does.
#pragma once
#include "doubles.h"

static const double NORMAL_PEAK = 0.3989422804014327;

// Φ(−x)/φ(x) for x ≥ 0, by Hart's (1968) rational function: within 1e-15 of Φ, and within 2e-5 of the ratio at any x.
INLINE vd mills_ratio(vd x) {
  vd above = 3.52624965998911e-2 * x + 0.700383064443688, below = 8.83883476483184e-2 * x + 1.75566716318264;
  above = ((((above * x + 6.37396220353165) * x + 33.912866078383) * x + 112.079291497871) * x + 221.213596169931) * x;
  below = ((((below * x + 16.064177579207) * x + 86.7807322029461) * x + 296.564248779674) * x + 637.333633378831) * x;
  return (above + 220.206867912376) / (((below + 793.826512519948) * x + 440.413735824752) * NORMAL_PEAK);
}

// The same for x ≥ 5, to rounding error, by Laplace's continued fraction.
INLINE vd far_mills_ratio(vd x) {
  vd inverse = 1 / x, square = inverse * inverse, above = splat_d(1), below = above;
  for (int k = 24; k > 0; k--) {
    vd next = below + (double)k * square * above;
    above = below, below = next;
  }
  return inverse * above / below;
}

static double normal_terms(Call *call) {
  size_t count = next_size(call);
  const double *points = next_f64(call, count);
  double *log_cdfs = next_f64(call, count), *hazards = next_f64(call, count);
  READY(call);
  for (size_t i = 0; i < count; i += DOUBLES) {
    vd z = load_d(points + i, count - i), x = abs_d(z);
    vd ratio = pick_d(x < 5, mills_ratio(x), far_mills_ratio(max_d(x, splat_d(5))));
    vd density = NORMAL_PEAK * exp_d(-0.5 * z * z);
    // Left of zero Φ = φ·ratio, and φ is kept out of the logarithm because it underflows.
    vl left = z < 0;
    vd factor = pick_d(left, ratio * NORMAL_PEAK, 1 - density * ratio);
    store_d(log_cdfs + i, log_d(factor) - pick_d(left, 0.5 * z * z, splat_d(0)), count - i);
    store_d(hazards + i, pick_d(left, splat_d(NORMAL_PEAK), density) / factor, count - i);
  }
  return 0;
}

static double probit_mixture(Call *call) {
  size_t count = next_size(ARG(count));
  const double *shares = next_f64(ARG(shares), 0);
  size_t parts = call->length;
  const double *noises = next_f64(ARG(noises), parts), *means = next_f64(ARG(means), count);
  const double *variances = next_f64(ARG(variances), count);
  double *values = next_f64(ARG(values), count), *slopes = next_f64(ARG(slopes), count);
  double *curvatures = next_f64(ARG(curvatures), count);
  READY(call);
  for (size_t i = 0; i < count; i += DOUBLES) {
    vd mean = load_d(means + i, count - i), variance = load_d(variances + i, count - i);
    vd spread = {0}, slope = {0}, curvature = {0};
    for (size_t k = 0; k < parts; k++) {
      vd total = variance + noises[k], inverse = 1 / sqrt_d(total), z = mean * inverse;
      vd density = shares[k] * NORMAL_PEAK * exp_d(-0.5 * z * z), tail = density * mills_ratio(abs_d(z));
      slope += pick_d(z < 0, shares[k] - tail, tail);
      curvature += density * inverse;
      spread += density * inverse * total;
    }
    store_d(values + i, mean * slope - spread, count - i);
    store_d(slopes + i, slope, count - i);
    store_d(curvatures + i, curvature, count - i);
  }
  return 0;
}

static double expected_softmax(Call *call) {
  size_t rows = next_size(call), classes = next_size(call), draws = next_size(call);
  require(call, draws > 0 && draws % 16 == 0, "draws must be a multiple of 16");
  const float *noise = next_f32(call, classes * draws);
  const double *means = next_f64(call, rows * classes), *variances = next_f64(call, rows * classes);
  double *probabilities = next_f64(call, rows * classes);
  vf *odds = scratch(call, 2 * classes * sizeof(vf));
  float *spreads = scratch(call, classes * sizeof(float));
  READY(call);
  vf *sums = odds + classes;
  for (size_t i = 0; i < rows; i++, means += classes, variances += classes, probabilities += classes) {
    for (size_t c = 0; c < classes; c++) sums[c] = splat(0), spreads[c] = sqrt(variances[c]);
    for (size_t draw = 0; draw < draws; draw += LANES) {
      vf largest = splat(-INFINITY), total = {0};
      for (size_t c = 0; c < classes; c++) {
        odds[c] = (float)means[c] + spreads[c] * load(noise + c * draws + draw);
        largest = vmax(largest, odds[c]);
      }
      for (size_t c = 0; c < classes; c++) total += odds[c] = vexp(odds[c] - largest);
      total = 1 / total;
      for (size_t c = 0; c < classes; c++) sums[c] += odds[c] * total;
    }
    for (size_t c = 0; c < classes; c++) probabilities[c] = sum_lanes(sums[c]) / (double)draws;
  }
  return 0;
}

enum { SET_DRAWS = 16 };

INLINE size_t set_of(uint32_t seed, uint32_t c, size_t sets) {
  uint32_t x = seed + c * 0x9e3779b1u;
  x = (x ^ (x >> 16)) * 0x85ebca6bu;
  x = (x ^ (x >> 13)) * 0xc2b2ae35u;
  return (uint64_t)x * sets >> 32;
}

static double sample_softmax(Call *call) {
  size_t rows = next_size(ARG(rows)), classes = next_size(ARG(classes)), sets = next_size(ARG(sets));
  require(call, sets > 0 && classes > 0, "nothing to draw from");
  const float *noise = next_f32(ARG(noise), sets * SET_DRAWS);
  const uint32_t *seeds = next_u32(ARG(seeds), rows);
  const double *means = next_f64(ARG(means), rows * classes), *variances = next_f64(ARG(variances), rows * classes);
  double *log_totals = next_f64(ARG(logTotals), rows);
  double *probabilities = next_f64(ARG(probabilities), rows * classes);
  double *curvatures = next_f64(ARG(curvatures), rows * classes);
  vd *odds = scratch(call, 3 * classes * sizeof(vd));
  READY(call);
  vd *sums = odds + classes, *bends = sums + classes;
  for (size_t i = 0, row = 0; i < rows; i++, row += classes) {
    vd log_total = {0};
    memset(sums, 0, 2 * classes * sizeof(vd));
    for (size_t draw = 0; draw < SET_DRAWS; draw += DOUBLES) {
      vd largest = splat_d(-INFINITY), total = {0};
      for (size_t c = 0; c < classes; c++) {
        vd epsilon = widen(load_first(noise + set_of(seeds[i], c, sets) * SET_DRAWS + draw, DOUBLES));
        odds[c] = means[row + c] + sqrt(variances[row + c]) * epsilon;
        largest = max_d(largest, odds[c]);
      }
      for (size_t c = 0; c < classes; c++) total += odds[c] = exp_d(odds[c] - largest);
      log_total += largest + log_d(total);
      total = 1 / total;
      for (size_t c = 0; c < classes; c++) {
        vd p = odds[c] * total;
        sums[c] += p, bends[c] += p * max_d(1 - p, splat_d(0));
      }
    }
    log_totals[i] = sum_d(log_total) / SET_DRAWS;
    for (size_t c = 0; c < classes; c++) {
      probabilities[row + c] = sum_d(sums[c]) / SET_DRAWS;
      curvatures[row + c] = sum_d(bends[c]) / SET_DRAWS;
    }
  }
  return 0;
}
