// The addon of softmax regression on sparse rows. The twins, in ascent.ts and step.ts, say what each kernel does.
#include "binding.h"
#include "simd.h"
#include <math.h>

enum { SEARCH_STEPS = 4, LINE = 16, TERMS = 3 };
static const float LEAST_CHANCE = 1e-30f, SETTLED = 1e-4f, OUT = -1e30f;

// The share of `move` that maximises the row's part of the dual.
static float search_line(size_t width, const float *chances, const float *move, const float *logits, float stiffness) {
  float low = 0, high = 1, share = 1 / (1 + stiffness / 8);
  vf squares = {0};
  for (size_t k = 0; k < width; k += LANES) squares += load(move + k) * load(move + k);
  const float spring = stiffness * sum_lanes(squares);
  for (int step = 0; step < SEARCH_STEPS; step++) {
    vf slopes = {0}, curvatures = {0};
    for (size_t k = 0; k < width; k += LANES) {
      vf d = load(move + k), p = vmax(load(chances + k) + share * d, splat(LEAST_CHANCE));
      slopes += d * (load(logits + k) - vlog(p));
      curvatures += d * d / p;
    }
    float slope = sum_lanes(slopes) - share * spring, next = share + slope / (sum_lanes(curvatures) + spring);
    if (slope > 0) low = share;
    else high = share;
    share = next >= low && next <= high ? next : (low + high) / 2;
  }
  return share;
}

static double ascend_dual(Call *call) {
  size_t classes = next_size(ARG(classes)), stride = next_size(ARG(stride)), width = padded(stride);
  require(call, classes > 0 && stride >= classes, "no classes, or too short a stride");
  READY(call);
  const uint32_t *labels = next_u32(ARG(labels), 0);
  size_t rows = call->length;
  require_below(call, labels, rows, classes);
  const float *weights = next_f32(ARG(weights), rows), *priors = next_f32(ARG(priors), 0);
  size_t features = call->length;
  const uint32_t *offsets = next_u32(ARG(offsets), rows + 1), *columns = next_u32(ARG(columns), 0);
  size_t entries = call->length;
  require_offsets(call, offsets, rows, entries);
  require_below(call, columns, entries, features);
  const float *values = next_f32(ARG(values), entries);
  const uint32_t *order = next_u32(ARG(order), 0);
  size_t visits = call->length;
  require_below(call, order, visits, rows);
  float *residuals = next_f32(ARG(residuals), rows * stride), *means = next_f32(ARG(means), features * stride);
  float *logits = scratch(call, 3 * width * sizeof *logits), *chances = logits + width, *move = chances + width;
  READY(call);
  double gap = 0;
  for (size_t visit = 0; visit < visits; visit++) {
    const size_t i = order[visit], first = offsets[i], end = offsets[i + 1];
    float *residual = residuals + i * stride, stiffness = 0;
    for (size_t at = first; at < end; at++) {
      stiffness += weights[i] * values[at] * values[at] * priors[columns[at]];
      for (size_t k = 0; k < stride; k += LINE) __builtin_prefetch(means + columns[at] * stride + k);
    }
    for (size_t k = 0; k < stride; k += LANES) {
      vf even = {0}, odd = {0};
      size_t at = first;
      for (; at + 1 < end; at += 2) {
        even += values[at] * load_first(means + columns[at] * stride + k, stride - k);
        odd += values[at + 1] * load_first(means + columns[at + 1] * stride + k, stride - k);
      }
      if (at < end) even += values[at] * load_first(means + columns[at] * stride + k, stride - k);
      store(logits + k, even + odd);
    }
    float top = OUT, total = 0, distance = 0;
    for (size_t c = 0; c < classes; c++) top = logits[c] > top ? logits[c] : top;
    for (size_t c = 0; c < width; c++) logits[c] = c < classes ? logits[c] - top : 0;
    for (size_t k = 0; k < width; k += LANES) store(move + k, vexp(load(logits + k)));
    for (size_t c = 0; c < classes; c++) total += move[c];
    for (size_t c = 0; c < width; c++) {
      chances[c] = c < classes ? (c == labels[i]) - residual[c] : 0;
      move[c] = c < classes ? move[c] / total - chances[c] : 0;
      distance += fabsf(move[c]);
    }
    gap += distance;
    if (distance < SETTLED) continue;
    const float share = search_line(width, chances, move, logits, stiffness);
    for (size_t c = 0; c < classes; c++) residual[c] -= share * move[c];
    for (size_t at = first; at < end; at++) {
      float *row = means + columns[at] * stride, scale = -share * weights[i] * values[at] * priors[columns[at]];
      for (size_t k = 0; k < stride; k += LANES) {
        store_first(row + k, load_first(row + k, stride - k) + scale * load(move + k), stride - k);
      }
    }
  }
  return gap;
}

static double add_terms(Call *call) {
  size_t rows = next_size(ARG(rows)), classes = next_size(ARG(classes));
  require(call, classes > 0, "no classes");
  READY(call);
  const uint32_t *labels = next_u32(ARG(labels), rows);
  require_below(call, labels, rows, classes);
  const float *weights = next_f32(ARG(weights), rows), *logits = next_f32(ARG(logits), rows * classes);
  const uint32_t *offsets = next_u32(ARG(offsets), rows + 1), *columns = next_u32(ARG(columns), 0);
  size_t entries = call->length, width = padded(classes);
  require_offsets(call, offsets, rows, entries);
  const float *values = next_f32(ARG(values), entries);
  float *sums = next_f32(ARG(sums), 0);
  require_below(call, columns, entries, call->length / (TERMS * classes));
  // Each of a row's three terms by class, end to end as in `sums`, and zero outside its own third.
  size_t length = padded(TERMS * classes);
  float *terms = scratch(call, (TERMS * length + width) * sizeof *terms), *chances = terms + TERMS * length;
  READY(call);
  memset(terms, 0, TERMS * length * sizeof *terms);
  for (size_t i = 0; i < rows; i++, logits += classes) {
    float top = OUT, total = 0, norm = 0;
    for (size_t c = 0; c < classes; c++) top = logits[c] > top ? logits[c] : top;
    for (size_t k = 0; k < width; k += LANES) store(chances + k, vexp(load_first(logits + k, classes - k) - top));
    for (size_t c = 0; c < classes; c++) total += chances[c];
    for (size_t at = offsets[i]; at < offsets[i + 1]; at++) norm += fabsf(values[at]);
    for (size_t c = 0; c < classes; c++) {
      const float p = chances[c] / total, residual = weights[i] * ((c == labels[i]) - p);
      terms[c] = residual;
      terms[length + classes + c] = weights[i] * p * (1 - p);
      terms[2 * (length + classes) + c] = norm * fabsf(residual);
    }
    for (size_t at = offsets[i]; at < offsets[i + 1]; at++) {
      float *row = sums + columns[at] * TERMS * classes, x = values[at];
      for (size_t k = 0, left = TERMS * classes; k < length; k += LANES, left -= LANES) {
        vf term = x * load(terms + k) + x * x * load(terms + length + k) + fabsf(x) * load(terms + 2 * length + k);
        store_first(row + k, load_first(row + k, left) + term, left);
      }
    }
  }
  return 0;
}

static double step_means(Call *call) {
  size_t classes = next_size(ARG(classes));
  float rate = next_number(ARG(rate)), share = next_number(ARG(share)), keep = next_number(ARG(keep));
  float caution = next_number(ARG(caution));
  const float *priors = next_f32(ARG(priors), 0);
  size_t features = call->length;
  const uint32_t *keys = next_u32(ARG(keys), 0);
  size_t count = call->length;
  require_below(call, keys, count, features);
  const float *sums = next_f32(ARG(sums), count * TERMS * classes);
  float *means = next_f32(ARG(means), features * classes), *curvatures = next_f32(ARG(curvatures), features * classes);
  const float **found = scratch(call, features * sizeof *found);
  READY(call);
  memset(found, 0, features * sizeof *found);
  for (size_t n = 0; n < count; n++) found[keys[n]] = sums + n * TERMS * classes;
  for (size_t j = 0; j < features; j++, means += classes, curvatures += classes) {
    const float precision = 1 / priors[j], *own = found[j];
    for (size_t k = 0, left = classes; k < classes; k += LANES, left -= LANES) {
      vf mean = load_first(means + k, left), curvature = keep * load_first(curvatures + k, left);
      vf slope = -share * precision * mean, brake = splat(precision);
      if (own) {
        slope += load_first(own + k, left);
        curvature += load_first(own + classes + k, left);
        brake += caution * load_first(own + 2 * classes + k, left);
      }
      store_first(means + k, mean + rate * slope / (brake + curvature), left);
      store_first(curvatures + k, curvature, left);
    }
  }
  return 0;
}

EXPORT_KERNELS({"ascendDual", ascend_dual}, {"addTerms", add_terms}, {"stepMeans", step_means})
