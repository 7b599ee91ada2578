// The blocked matrix product. Included once for each precision, with REAL, VECTOR, WIDTH, LOAD, STORE and NAMED defined.
//
// A panel of B, a few vectors wide, is packed so that it stays in the first-level cache. A tile of C is then summed in
// registers from single entries of A, which may therefore have any strides. Every entry of C is summed in the same
// order wherever its row lies, so a row's result does not depend on the other rows.

INLINE void NAMED(tile)(const Product *p, const VECTOR *panel, size_t row, size_t column, size_t from, size_t to,
                        bool add, const int vectors) {
  VECTOR sums[TILE_ROWS][TILE_VECTORS] = {0};
  const REAL *a[TILE_ROWS];
  for (int r = 0; r < TILE_ROWS; r++) a[r] = (const REAL *)p->a + least(row + r, p->rows - 1) * p->a_row;
  const size_t step = p->a_inner;
  for (size_t at = from * step; at < to * step; at += step, panel += vectors) {
#pragma GCC unroll 8
    for (int r = 0; r < TILE_ROWS; r++) {
#pragma GCC unroll 3
      for (int v = 0; v < vectors; v++) sums[r][v] += a[r][at] * panel[v];
    }
  }
  const size_t rows = p->rows - row, columns = p->columns - column, stride = p->c_row;
  REAL *c = (REAL *)p->c + row * stride + column;
#pragma GCC unroll 8
  for (int r = 0; r < TILE_ROWS; r++, c += stride) {
    if ((size_t)r >= rows) break;
#pragma GCC unroll 3
    for (int v = 0; v < vectors; v++) {
      size_t left = v < vectors - 1 ? WIDTH : columns - v * WIDTH;
      STORE(c + v * WIDTH, add ? sums[r][v] + LOAD(c + v * WIDTH, left) : sums[r][v], left);
    }
  }
}

INLINE void NAMED(panel)(const Product *p, size_t column, const int vectors) {
  VECTOR panel[PANEL_DEPTH * TILE_VECTORS];
  const size_t width = least(vectors * WIDTH, p->columns - column);
  const size_t first = p->flags & B_LOWER ? least(column, p->inner) : 0;
  const size_t last = p->flags & B_UPPER ? least(column + width, p->inner) : p->inner;
  size_t start = first;
  do {
    const size_t end = least(start + PANEL_DEPTH, last);
    for (size_t k = start; k < end; k++) {
      const REAL *b = (const REAL *)p->b + k * p->b_inner + column * p->b_column;
      const REAL scale = p->weights ? p->scale * p->weights[k] : p->scale;
      for (int v = 0; v < vectors; v++) {
        VECTOR x = {0};
        if (p->b_column == 1) x = LOAD(b + v * WIDTH, width - v * WIDTH);
        else for (size_t i = 0; i < least(WIDTH, width - v * WIDTH); i++) x[i] = b[(v * WIDTH + i) * p->b_column];
        panel[(k - start) * vectors + v] = x * scale;
      }
    }
    for (size_t row = p->flags & LOWER_ONLY ? column : 0; row < p->rows; row += TILE_ROWS) {
      const size_t from = p->flags & A_UPPER && row > start ? least(row, end) : start;
      const size_t to = p->flags & A_LOWER ? least(row + TILE_ROWS, end) : end;
      NAMED(tile)(p, panel + (from - start) * vectors, row, column, from, to, p->flags & ADD || start > first, vectors);
    }
    start = end;
  } while (start < last);
}

static void NAMED(product)(const Product *p) {
  for (size_t column = 0; column < p->columns;) {
    size_t left = (p->columns - column + WIDTH - 1) / WIDTH;
    // A panel of one vector cannot keep the multipliers busy, so four are cut as two and two.
    size_t vectors = left == 4 ? 2 : least(left, TILE_VECTORS);
    if (vectors == 1) NAMED(panel)(p, column, 1);
    else if (vectors == 2) NAMED(panel)(p, column, 2);
    else NAMED(panel)(p, column, TILE_VECTORS);
    column += vectors * WIDTH;
  }
}

#undef REAL
#undef VECTOR
#undef WIDTH
#undef LOAD
#undef STORE
#undef NAMED
