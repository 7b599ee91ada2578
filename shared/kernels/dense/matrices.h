// Products and factors. The twins, in matrices.ts, say what each kernel does.
#pragma once
#include "doubles.h"

enum { TRANSPOSE_A = 1, TRANSPOSE_B = 2, ADD = 4, A_LOWER = 8, A_UPPER = 16, B_LOWER = 32, B_UPPER = 64, LOWER_ONLY = 128 };

// A tile's sums, one row of the panel and one entry of A fill the vector registers.
#define TILE_ROWS (LANES == 16 ? 8 : 4)
#define TILE_VECTORS (LANES == 4 ? 2 : 3)
#define PANEL_DEPTH 256
// Rows of a factor that are finished together, after one product has brought in all the rows above.
#define FACTOR_BLOCK 16

// C (+)= scale · A · diag(weights) · B, with the strides of each.
typedef struct {
  size_t rows, inner, columns, flags;
  const void *a, *b;
  void *c;
  size_t a_row, a_inner, b_inner, b_column, c_row;
  double scale;
  const double *weights;
} Product;

#define REAL float
#define VECTOR vf
#define WIDTH LANES
#define LOAD load_first
#define STORE store_first
#define NAMED(name) name##_single
#include "product.h"

#define REAL double
#define VECTOR vd
#define WIDTH DOUBLES
#define LOAD load_d
#define STORE store_d
#define NAMED(name) name##_double
#include "product.h"

static double multiply(Call *call) {
  size_t rows = next_size(call), inner = next_size(call), columns = next_size(call);
  Reals a = next_reals(call, rows * inner), b = next_reals(call, inner * columns), c = next_reals(call, rows * columns);
  require(call, a.single == c.single && b.single == c.single, "matrices differ in precision");
  size_t flags = next_size(call);
  const double *weights = next_f64(call, 0);
  size_t weight_count = call->length;
  require(call, weight_count == 0 || weight_count >= inner, "array is too short");
  READY(call);
  bool turn_a = flags & TRANSPOSE_A, turn_b = flags & TRANSPOSE_B;
  Product p = {rows, inner, columns, flags, a.data, b.data, c.data,
               .a_row = turn_a ? 1 : inner, .a_inner = turn_a ? rows : 1,
               .b_inner = turn_b ? 1 : columns, .b_column = turn_b ? inner : 1,
               .c_row = columns, .scale = 1, .weights = weight_count ? weights : NULL};
  (c.single ? product_single : product_double)(&p);
  return 0;
}

// row[from … to) ← scale · (row − Σ_k factors[k·stride] · above[k, :]), over the `count` rows just above it.
INLINE void eliminate(double *row, size_t stride, const double *factors, size_t count, size_t from, size_t to, double scale) {
  const double *above = row - count * stride;
  for (size_t j = from; j < to; j += DOUBLES) {
    vd x = load_d(row + j, to - j);
    for (size_t k = 0; k < count; k++) x -= factors[k * stride] * load_d(above + k * stride + j, to - j);
    store_d(row + j, x * scale, to - j);
  }
}

static double invert_factor(Call *call) {
  size_t n = next_size(call);
  const double *matrix = next_f64(call, n * n);
  double *inverse = next_f64(call, n * n);
  double *u = scratch(call, n * n * sizeof *u); // Lᵀ, in the upper triangle
  READY(call);
  memcpy(u, matrix, n * n * sizeof *u);
  memset(inverse, 0, n * n * sizeof *u);
  double log_determinant = 0;
  for (size_t top = 0; top < n; top += FACTOR_BLOCK) {
    size_t rows = least(FACTOR_BLOCK, n - top);
    Product p = {rows, top, n - top, ADD, u + top, u + top, u + top * n + top, 1, n, n, 1, n, .scale = -1};
    product_double(&p);
    p.columns = top, p.flags = B_LOWER, p.b = inverse, p.c = inverse + top * n;
    product_double(&p);
    for (size_t i = top; i < top + rows; i++) {
      const double *factors = u + top * n + i;
      double pivot = u[i * n + i];
      for (size_t k = 0; k < i - top; k++) pivot -= factors[k * n] * factors[k * n];
      if (!(pivot > 0 && pivot < INFINITY)) return NAN;
      log_determinant += log(pivot);
      inverse[i * n + i] = 1;
      eliminate(u + i * n, n, factors, i - top, i + 1, n, 1 / sqrt(pivot));
      eliminate(inverse + i * n, n, factors, i - top, 0, i + 1, 1 / sqrt(pivot));
    }
  }
  return log_determinant;
}

static void mirror(size_t n, double *matrix) {
  enum { BAND = 8 }; // a cache line of the rows that are read
  for (size_t top = 0; top < n; top += BAND) {
    for (size_t j = top + 1; j < n; j++) {
      for (size_t i = top; i < least(top + BAND, j); i++) matrix[i * n + j] = matrix[j * n + i];
    }
  }
}

static double mirror_lower(Call *call) {
  size_t n = next_size(call);
  double *matrix = next_f64(call, n * n);
  READY(call);
  mirror(n, matrix);
  return 0;
}

static double unpack_symmetric(Call *call) {
  size_t n = next_size(call);
  Reals packed = next_reals(call, n * (n + 1) / 2);
  double scale = next_number(call);
  double *matrix = next_f64(call, n * n);
  READY(call);
  for (size_t i = 0, at = 0; i < n; at += ++i) {
    for (size_t j = 0; j <= i; j += DOUBLES) {
      store_d(matrix + i * n + j, scale * load_reals(packed, at + j, i + 1 - j), i + 1 - j);
    }
  }
  mirror(n, matrix);
  return 0;
}

static double pack_lower(Call *call) {
  size_t n = next_size(call);
  Reals matrix = next_reals(call, n * n);
  double keep = next_number(call);
  Reals packed = next_reals(call, n * (n + 1) / 2);
  READY(call);
  for (size_t i = 0, at = 0; i < n; at += ++i) {
    for (size_t j = 0; j <= i; j += DOUBLES) {
      size_t left = i + 1 - j;
      store_reals(packed, at + j, load_reals(matrix, i * n + j, left) + keep * load_reals(packed, at + j, left), left);
    }
  }
  return 0;
}

static double multiply_sparse(Call *call) {
  size_t rows = next_size(ARG(rows)), width = next_size(ARG(width));
  const uint32_t *offsets = next_u32(ARG(offsets), rows + 1), *columns = next_u32(ARG(columns), 0);
  size_t entries = call->length;
  require_offsets(call, offsets, rows, entries);
  const float *values = next_f32(ARG(values), entries);
  float *by_column = next_f32(ARG(byColumn), 0);
  if (width) require_below(call, columns, entries, call->length / width);
  float *by_row = next_f32(ARG(byRow), rows * width);
  bool transposed = next_size(ARG(transposed));
  READY(call);
  enum { AHEAD = 4, LINE = 16 }; // the rows of by_column are far apart, so they are fetched a few entries early
  for (size_t i = 0; i < rows; i++) {
    for (size_t at = offsets[i]; at < offsets[i + 1]; at++) {
      float *row = by_row + i * width, *column = by_column + columns[at] * width;
      float *from = transposed ? row : column, *to = transposed ? column : row, value = values[at];
      const float *next = by_column + columns[least(at + AHEAD, entries - 1)] * width;
      for (size_t k = 0; k < width; k += LINE) __builtin_prefetch(next + k);
      for (size_t k = 0; k < width; k += LANES) {
        store_first(to + k, load_first(to + k, width - k) + value * load_first(from + k, width - k), width - k);
      }
    }
  }
  return 0;
}
