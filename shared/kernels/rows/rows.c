#include "binding.h"
#include "simd.h"

static double add_rows(Call *call) {
  size_t width = next_size(call);
  const uint32_t *places = next_u32(call, 0);
  size_t count = call->length;
  const float *from = next_f32(call, count * width);
  float scale = next_number(call);
  float *into = next_f32(call, 0);
  if (width) require_below(call, places, count, call->length / width);
  READY(call);
  for (size_t i = 0; i < count; i++, from += width) {
    float *row = into + places[i] * width;
    for (size_t k = 0; k < width; k += LANES) {
      store_first(row + k, load_first(row + k, width - k) + scale * load_first(from + k, width - k), width - k);
    }
  }
  return 0;
}

static double count_non_finite(Call *call) {
  const float *values = next_f32(call, 0);
  size_t count = call->length;
  READY(call);
  vi found = {0};
  for (size_t i = 0; i < count; i += LANES) found -= ((vi)load_first(values + i, count - i) & 0x7f800000) == 0x7f800000;
  double total = 0;
  for (int lane = 0; lane < LANES; lane++) total += found[lane];
  return total;
}

EXPORT_KERNELS({"addRows", add_rows}, {"countNonFinite", count_non_finite})
