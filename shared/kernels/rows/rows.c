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

// V8 fills and copies shared memory one element at a time.
static double clear_bytes(Call *call) {
  uint8_t *bytes = next_bytes(call, 0);
  READY(call);
  if (call->length) memset(bytes, 0, call->length);
  return 0;
}

static double copy_bytes(Call *call) {
  const uint8_t *from = next_bytes(call, 0);
  size_t count = call->length;
  uint8_t *to = next_bytes(call, count);
  READY(call);
  if (count) memmove(to, from, count);
  return 0;
}

static double number_keys(Call *call) {
  const uint32_t *all = next_u32(call, 0);
  size_t length = call->length;
  uint32_t *table = next_u32(call, 0);
  size_t limit = call->length;
  uint32_t *keys = next_u32(call, length < limit ? length : limit), *places = next_u32(call, length);
  READY(call);
  uint32_t largest = 0, count = 0;
  for (size_t i = 0; i < length; i++) largest = all[i] > largest ? all[i] : largest;
  if (length && largest >= limit) return -(double)largest - 1;
  // Without a branch, which would be a coin toss: a key that is not new goes to a slot that the next new one takes.
  for (size_t i = 0; i < length; i++) {
    uint32_t key = all[i], place = table[key];
    if (count < limit) keys[count] = key;
    count += place == 0;
    places[i] = (table[key] = place ? place : count) - 1;
  }
  for (size_t i = 0; i < count; i++) table[keys[i]] = 0;
  return count;
}

static double find_nearest(Call *call) {
  size_t width = next_size(call);
  require(call, width > 0, "no columns");
  const float *points = next_f32(call, 0);
  size_t count = width ? call->length / width : 0;
  const float *centres = next_f32(call, width);
  size_t clusters = width ? call->length / width : 0;
  uint32_t *nearest = next_u32(call, count);
  float *distances = next_f32(call, count);
  READY(call);
  for (size_t i = 0; i < count; i++) {
    for (size_t c = 0; c < clusters; c++) {
      vf squares = {0};
      for (size_t k = 0; k < width; k += LANES) {
        vf gap = load_first(points + i * width + k, width - k) - load_first(centres + c * width + k, width - k);
        squares += gap * gap;
      }
      float distance = sum_lanes(squares);
      if (c == 0 || distance < distances[i]) distances[i] = distance, nearest[i] = c;
    }
  }
  return 0;
}

EXPORT_KERNELS({"findNearest", find_nearest},
               {"addRows", add_rows}, {"countNonFinite", count_non_finite}, {"clearBytes", clear_bytes},
               {"copyBytes", copy_bytes}, {"numberKeys", number_keys})
