// The addon of the row kernels. Twins: index.ts.
#include "binding.h"
#include "changes.h"
#include "coarse.h"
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
  for (size_t i = 0; width == 1 && i < count; i++) into[places[i]] += scale * from[i];
  for (size_t i = 0; width > 1 && i < count; i++, from += width) {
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

// By their bits, since subnormal numbers would compare as zero here.
static double take_non_zeros(Call *call) {
  const uint32_t *from = (const uint32_t *)next_f32(call, 0);
  size_t length = call->length, count = 0;
  uint32_t *places = next_u32(call, 0);
  bool writes = call->length > 0;
  require(call, !writes || call->length >= length, "array is too short");
  uint32_t *values = (uint32_t *)next_f32(call, writes ? length : 0);
  READY(call);
  if (!writes) for (size_t i = 0; i < length; i++) count += from[i] << 1 != 0;
  for (size_t i = 0; writes && i < length; i++) {
    places[count] = i, values[count] = from[i];
    count += from[i] << 1 != 0;
  }
  return count;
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
  size_t room = call->length, at = next_size(call);
  require(call, at + count <= room, "array is too short");
  READY(call);
  if (count) memmove(to + at, from, count);
  return 0;
}

// A key's place is the number of smaller ones, counted in a bitmap that stays in the first-level cache.
static double number_keys(Call *call) {
  const uint32_t *all = next_u32(call, 0);
  size_t length = call->length;
  uint32_t *keys = next_u32(call, length), *places = next_u32(call, length);
  READY(call);
  uint32_t largest = 0, count = 0;
  for (size_t i = 0; i < length; i++) largest = all[i] > largest ? all[i] : largest;
  size_t words = largest / 64 + 1;
  uint64_t *seen = scratch(call, words * sizeof *seen);
  uint32_t *before = scratch(call, words * sizeof *before);
  READY(call);
  memset(seen, 0, words * sizeof *seen);
  for (size_t i = 0; i < length; i++) seen[all[i] / 64] |= (uint64_t)1 << all[i] % 64;
  for (size_t word = 0; word < words; word++) {
    before[word] = count;
    for (uint64_t bits = seen[word]; bits; bits &= bits - 1) keys[count++] = 64 * word + __builtin_ctzll(bits);
  }
  for (size_t i = 0; i < length; i++) {
    places[i] = before[all[i] / 64] + __builtin_popcountll(seen[all[i] / 64] & (((uint64_t)1 << all[i] % 64) - 1));
  }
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
    // Four centres at a time, so that no sum waits for the one before. The last is repeated to fill them.
    for (size_t c = 0; c < clusters; c += 4) {
      vf squares[4] = {{0}};
      for (size_t k = 0; k < width; k += LANES) {
        vf point = load_first(points + i * width + k, width - k);
        for (size_t j = 0; j < 4; j++) {
          vf gap = point - load_first(centres + (c + j < clusters ? c + j : clusters - 1) * width + k, width - k);
          squares[j] += gap * gap;
        }
      }
      for (size_t j = 0; j < 4 && c + j < clusters; j++) {
        float distance = sum_lanes(squares[j]);
        if (c + j == 0 || distance < distances[i]) distances[i] = distance, nearest[i] = c + j;
      }
    }
  }
  return 0;
}

EXPORT_KERNELS({"findNearest", find_nearest}, {"takeChanges", take_changes}, {"putChanges", put_changes},
               {"addRows", add_rows}, {"countNonFinite", count_non_finite}, {"clearBytes", clear_bytes},
               {"copyBytes", copy_bytes}, {"numberKeys", number_keys}, {"coarsen", coarsen}, {"widen", widen},
               {"takeNonZeros", take_non_zeros})
