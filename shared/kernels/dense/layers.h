// A network's layers, Adam, and the couplings of a flow. The twins, in layers.ts, say what each kernel does.
#pragma once
#include "doubles.h"

enum { LINEAR, RELU, TANH };

INLINE double get(Reals from, size_t at) { return from.single ? ((float *)from.data)[at] : ((double *)from.data)[at]; }

INLINE void put(Reals to, size_t at, double x) {
  if (to.single) ((float *)to.data)[at] = x;
  else ((double *)to.data)[at] = x;
}

// Runs the statements with the precision as the constant `single`, so that their loops hold no test of it.
#define IN_PRECISION(is_single, ...) \
  if (is_single) {                   \
    const bool single = true;        \
    __VA_ARGS__                      \
  } else {                           \
    const bool single = false;       \
    __VA_ARGS__                      \
  }
#define GET(from, at) get((Reals){from.data, single}, at)
#define PUT(to, at, x) put((Reals){to.data, single}, at, x)

INLINE vd tanh_d(vd x) {
  vd decay = exp_d(-2 * abs_d(x));
  return (vd)((vl)((1 - decay) / (1 + decay)) | ((vl)x & INT64_MIN));
}

INLINE vf tanh_f(vf x) { return 1 - 2 / (1 + vexp(2 * x)); }

static double activate(Call *call) {
  size_t rows = next_size(call), width = next_size(call), activation = next_size(call);
  Reals biases = next_reals(call, width), values = next_reals(call, rows * width);
  require(call, biases.single == values.single, "matrices differ in precision");
  READY(call);
  for (size_t k = 0; values.single && k < width; k += LANES) {
    const size_t left = width - k;
    const vf bias = load_first((float *)biases.data + k, left);
    float *value = (float *)values.data + k;
    for (size_t i = 0; i < rows; i++, value += width) {
      vf x = load_first(value, left) + bias;
      store_first(value, activation == TANH ? tanh_f(x) : activation == RELU ? vmax(splat(0), x) : x, left);
    }
  }
  for (size_t i = 0; !values.single && i < rows; i++) {
    for (size_t k = 0; k < width; k += DOUBLES) {
      vd x = load_reals(values, i * width + k, width - k) + load_reals(biases, k, width - k);
      x = activation == TANH ? tanh_d(x) : activation == RELU ? max_d(splat_d(0), x) : x;
      store_reals(values, i * width + k, x, width - k);
    }
  }
  return 0;
}

static double back_activate(Call *call) {
  size_t rows = next_size(call), width = next_size(call), activation = next_size(call);
  Reals outputs = next_reals(call, rows * width), gradient = next_reals(call, rows * width);
  Reals in_biases = next_reals(call, width);
  require(call, outputs.single == gradient.single && in_biases.single == gradient.single, "matrices differ in precision");
  READY(call);
  for (size_t k = 0; gradient.single && k < width; k += LANES) {
    const size_t left = width - k;
    vf sum = load_first((float *)in_biases.data + k, left);
    for (size_t at = k; at < rows * width; at += width) {
      vf delta = load_first((float *)gradient.data + at, left);
      if (activation != LINEAR) {
        vf h = load_first((float *)outputs.data + at, left);
        delta = activation == TANH ? delta * (1 - h * h) : pick(h > 0, delta, splat(0));
        store_first((float *)gradient.data + at, delta, left);
      }
      sum += delta;
    }
    store_first((float *)in_biases.data + k, sum, left);
  }
  for (size_t at = 0; !gradient.single && at < rows * width; at++) {
    double h = get(outputs, at);
    put(gradient, at, get(gradient, at) * (activation == TANH ? 1 - h * h : activation != RELU || h > 0));
    put(in_biases, at % width, get(in_biases, at % width) + get(gradient, at));
  }
  return 0;
}

static double adam(Call *call) {
  double *gradient = next_f64(ARG(gradient), 0);
  size_t count = call->length;
  double *first = next_f64(ARG(moments), 2 * count);
  double beta1 = next_number(ARG(beta1)), beta2 = next_number(ARG(beta2)), epsilon = next_number(ARG(epsilon));
  double steps = next_number(ARG(steps));
  READY(call);
  double *second = first + count, first_bias = 1 - pow(beta1, steps), unbias = 1 / (1 - pow(beta2, steps));
  for (size_t at = 0; at < count; at += DOUBLES) {
    size_t left = count - at;
    vd g = load_d(gradient + at, left), m = load_d(first + at, left), v = load_d(second + at, left);
    m += (1 - beta1) * (g - m);
    v += (1 - beta2) * (g * g - v);
    store_d(first + at, m, left);
    store_d(second + at, v, left);
    store_d(gradient + at, m / (first_bias * (sqrt_d(v * unbias) + epsilon)), left);
  }
  return 0;
}

INLINE double move_columns(Call *call, const bool adds) {
  size_t rows = next_size(call), width = next_size(call);
  const uint32_t *columns = next_u32(call, 0);
  size_t count = call->length;
  require_below(call, columns, count, width);
  Reals from = next_reals(call, rows * (adds ? count : width)), into = next_reals(call, rows * (adds ? width : count));
  require(call, from.single == into.single, "matrices differ in precision");
  READY(call);
  IN_PRECISION(from.single, for (size_t i = 0; i < rows; i++) for (size_t k = 0; k < count; k++) {
    size_t wide = i * width + columns[k], narrow = i * count + k;
    if (adds) PUT(into, wide, GET(into, wide) + GET(from, narrow));
    else PUT(into, narrow, GET(from, wide));
  })
  return 0;
}

static double take_columns(Call *call) { return move_columns(call, false); }
static double add_columns(Call *call) { return move_columns(call, true); }

static double couple(Call *call) {
  size_t rows = next_size(ARG(rows)), width = next_size(ARG(width));
  const uint32_t *moves = next_u32(ARG(moves), 0);
  size_t b = call->length, count = rows * b;
  require_below(call, moves, b, width);
  Reals outputs = next_reals(ARG(outputs), 2 * count), points = next_reals(ARG(points), rows * width);
  Reals factors = next_reals(ARG(factors), count);
  require(call, outputs.single == points.single && factors.single == points.single, "matrices differ in precision");
  double *log_scales = next_f64(ARG(logScales), rows);
  bool is_inverse = next_size(ARG(isInverse));
  Reals s = {scratch(call, count * sizeof(double)), points.single};
  READY(call);
  // A row is seldom a whole number of vectors, so the exponentials are taken along all rows at once.
  IN_PRECISION(s.single, for (size_t i = 0; i < rows; i++) for (size_t k = 0; k < b; k++) {
    PUT(s, i * b + k, GET(outputs, (2 * i + 1) * b + k));
  })
  for (size_t at = 0; s.single && at < count; at += LANES) {
    vf x = 2 * tanh_f(0.5f * load_first((float *)s.data + at, count - at));
    store_first((float *)s.data + at, x, count - at);
    store_first((float *)factors.data + at, vexp(is_inverse ? x : -x), count - at);
  }
  for (size_t at = 0; !s.single && at < count; at += DOUBLES) {
    vd x = 2 * tanh_d(0.5 * load_reals(s, at, count - at)); // under 2, and exp_d takes no positive argument
    store_reals(s, at, x, count - at);
    store_reals(factors, at, M_E * M_E * exp_d((is_inverse ? x : -x) - 2), count - at);
  }
  IN_PRECISION(points.single, for (size_t i = 0; i < rows; i++) {
    double sum = 0;
    for (size_t k = 0, at = 2 * b * i; k < b; k++, at++) {
      double t = GET(outputs, at), u = GET(points, i * width + moves[k]), factor = GET(factors, i * b + k);
      u = is_inverse ? u * factor + t : (u - t) * factor;
      PUT(points, i * width + moves[k], u);
      PUT(outputs, at, u);
      PUT(outputs, at + b, GET(s, i * b + k));
      sum += GET(s, i * b + k);
    }
    log_scales[i] += sum;
  })
  return 0;
}

static double back_couple(Call *call) {
  size_t rows = next_size(ARG(rows)), width = next_size(ARG(width));
  const uint32_t *moves = next_u32(ARG(moves), 0);
  size_t b = call->length;
  require_below(call, moves, b, width);
  Reals outputs = next_reals(ARG(outputs), 2 * rows * b), factors = next_reals(ARG(factors), rows * b);
  const double *weights = next_f64(ARG(weights), rows);
  Reals gradient = next_reals(ARG(gradient), rows * width);
  require(call, outputs.single == gradient.single && factors.single == gradient.single, "matrices differ in precision");
  READY(call);
  IN_PRECISION(gradient.single, for (size_t i = 0; i < rows; i++) for (size_t k = 0, at = 2 * b * i; k < b; k++, at++) {
    double u = GET(outputs, at), s = GET(outputs, at + b), e = GET(gradient, i * width + moves[k]);
    double back = e * GET(factors, i * b + k);
    PUT(outputs, at, -back);
    PUT(outputs, at + b, (-e * u - weights[i]) * (1 - s * s / 4));
    PUT(gradient, i * width + moves[k], back);
  })
  return 0;
}
