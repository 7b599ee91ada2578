// Work on each entry or row of a matrix. The twins, in entries.ts, say what each kernel does.
#pragma once
#include "doubles.h"

enum { SQUARED_EXPONENTIAL, MATERN_32, MATERN_52 };

static double combine(Call *call) {
  size_t count = next_size(call);
  double scale = next_number(call);
  Reals from = next_reals(call, count);
  double keep = next_number(call);
  Reals into = next_reals(call, count);
  READY(call);
  for (size_t i = 0; i < count; i += DOUBLES) {
    vd x = scale * load_reals(from, i, count - i);
    store_reals(into, i, keep == 0 ? x : x + keep * load_reals(into, i, count - i), count - i);
  }
  return 0;
}

static double dot_rows(Call *call) {
  size_t rows = next_size(call), width = next_size(call);
  Reals a = next_reals(call, rows * width), b = next_reals(call, rows * width);
  double *dots = next_f64(call, rows);
  READY(call);
  for (size_t i = 0; i < rows; i++) {
    vd sum = {0};
    for (size_t k = 0; k < width; k += DOUBLES) {
      sum += load_reals(a, i * width + k, width - k) * load_reals(b, i * width + k, width - k);
    }
    dots[i] = sum_d(sum);
  }
  return 0;
}

static double multiply_entries(Call *call) {
  size_t count = next_size(call);
  Reals by = next_reals(call, count);
  double *into = next_f64(call, count);
  READY(call);
  for (size_t i = 0; i < count; i += DOUBLES) {
    store_d(into + i, load_d(into + i, count - i) * load_reals(by, i, count - i), count - i);
  }
  return 0;
}

static double take_rows(Call *call) {
  size_t width = next_size(call);
  const uint32_t *places = next_u32(call, 0);
  size_t count = call->length;
  Reals from = next_reals(call, 0);
  if (width) require_below(call, places, count, call->length / width);
  Reals into = next_reals(call, count * width);
  require(call, from.single == into.single, "matrices differ in precision");
  READY(call);
  size_t bytes = width * (from.single ? sizeof(float) : sizeof(double));
  for (size_t i = 0; i < count; i++) memmove((char *)into.data + i * bytes, (char *)from.data + places[i] * bytes, bytes);
  return 0;
}

static double add_scaled_rows(Call *call) {
  size_t width = next_size(call);
  const uint32_t *places = next_u32(call, 0);
  size_t count = call->length;
  Reals from = next_reals(call, count * width);
  const double *scales = next_f64(call, count);
  Reals into = next_reals(call, 0);
  if (width) require_below(call, places, count, call->length / width);
  READY(call);
  for (size_t i = 0; i < count; i++) {
    const double scale = scales[i];
    for (size_t k = 0, to = places[i] * width; k < width; k += DOUBLES) {
      size_t left = width - k;
      store_reals(into, to + k, load_reals(into, to + k, left) + scale * load_reals(from, i * width + k, left), left);
    }
  }
  return 0;
}

static double dot_picked(Call *call) {
  size_t rows = next_size(call), each = next_size(call), width = next_size(call);
  const uint32_t *picks = next_u32(call, rows * each);
  const double *by_row = next_f64(call, rows * width), *table = next_f64(call, 0);
  if (width) require_below(call, picks, rows * each, call->length / width);
  double *dots = next_f64(call, rows * each);
  READY(call);
  for (size_t i = 0; i < rows; i++, by_row += width) {
    for (size_t at = i * each; at < (i + 1) * each; at++) {
      const double *picked = table + picks[at] * width;
      vd sum = {0};
      for (size_t k = 0; k < width; k += DOUBLES) sum += load_d(by_row + k, width - k) * load_d(picked + k, width - k);
      dots[at] = sum_d(sum);
    }
  }
  return 0;
}

static double add_picked(Call *call) {
  size_t rows = next_size(ARG(rows)), each = next_size(ARG(each)), width = next_size(ARG(width));
  const uint32_t *picks = next_u32(ARG(picks), rows * each);
  const double *scales = next_f64(ARG(scales), rows * each);
  Reals by_row = next_reals(ARG(byRow), rows * width), table = next_reals(ARG(table), 0);
  if (width) require_below(call, picks, rows * each, call->length / width);
  bool transposed = next_size(ARG(transposed));
  READY(call);
  Reals from = transposed ? by_row : table, into = transposed ? table : by_row;
  for (size_t i = 0; i < rows; i++) {
    for (size_t at = i * each; at < (i + 1) * each; at++) {
      const double scale = scales[at];
      if (scale == 0) continue;
      size_t source = (transposed ? i : picks[at]) * width, to = (transposed ? picks[at] : i) * width;
      for (size_t k = 0; k < width; k += DOUBLES) {
        size_t left = width - k;
        store_reals(into, to + k, load_reals(into, to + k, left) + scale * load_reals(from, source + k, left), left);
      }
    }
  }
  return 0;
}

static double covariances(Call *call) {
  size_t rows = next_size(ARG(rows)), columns = next_size(ARG(columns)), family = next_size(ARG(family));
  double variance = next_number(ARG(variance));
  const double *row_norms = next_f64(ARG(rowNorms), rows), *column_norms = next_f64(ARG(columnNorms), columns);
  double *values = next_f64(ARG(values), rows * columns), *slopes = next_f64(ARG(slopes), rows * columns);
  READY(call);
  for (size_t i = 0; i < rows; i++, values += columns, slopes += columns) {
    for (size_t k = 0; k < columns; k += DOUBLES) {
      size_t left = columns - k;
      vd r2 = max_d(row_norms[i] + load_d(column_norms + k, left) - 2 * load_d(values + k, left), splat_d(0));
      vd value, slope;
      if (family == SQUARED_EXPONENTIAL) {
        value = slope = variance * exp_d(-0.5 * r2);
      } else {
        vd u = sqrt_d((family == MATERN_32 ? 3.0 : 5.0) * r2), decay = variance * exp_d(-u);
        value = decay * (family == MATERN_32 ? 1 + u : 1 + u + 5.0 / 3 * r2);
        slope = decay * (family == MATERN_32 ? splat_d(3) : 5.0 / 3 * (1 + u));
      }
      store_d(values + k, value, left);
      store_d(slopes + k, slope, left);
    }
  }
  return 0;
}
