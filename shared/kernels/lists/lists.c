// The addon of the kernels for lists of terms. Twins: index.ts.
#include "binding.h"

static double largest(Call *call) {
  const uint32_t *indices = next_u32(call, 0);
  size_t count = call->length;
  READY(call);
  uint32_t found = 0;
  for (size_t i = 0; i < count; i++) found = indices[i] > found ? indices[i] : found;
  return count ? found : -1.0;
}

static double look_up(Call *call) {
  const uint32_t *indices = next_u32(call, 0);
  size_t count = call->length;
  const uint32_t *table = next_u32(call, 0);
  require_below(call, indices, count, call->length);
  uint32_t *out = next_u32(call, count);
  READY(call);
  for (size_t i = 0; i < count; i++) out[i] = table[indices[i]];
  return 0;
}

static double narrow(Call *call) {
  const float *counts = next_f32(call, 0);
  size_t count = call->length;
  uint8_t *out = next_bytes(call, count);
  READY(call);
  uint32_t misfits = 0;
  for (size_t i = 0; i < count; i++) {
    // Adding 2²³ leaves a small whole number in the low bits.
    float value = counts[i], shifted = value + 0x1p23f;
    uint32_t bits;
    memcpy(&bits, &shifted, sizeof bits);
    out[i] = bits;
    misfits |= (float)(int32_t)(bits & 255) != value;
  }
  return !misfits;
}

static double count_entries(Call *call) {
  const uint32_t *indices = next_u32(call, 0);
  size_t count = call->length;
  const float *amounts = next_f32(call, count);
  double *rows = next_f64(call, 0);
  size_t names = call->length;
  double *totals = next_f64(call, names);
  require_below(call, indices, count, names);
  READY(call);
  for (size_t i = 0; i < count; i++) rows[indices[i]]++, totals[indices[i]] += amounts[i];
  return 0;
}

static double translate(Call *call) {
  const uint32_t *offsets = next_u32(ARG(offsets), 1);
  size_t rows = call->length - 1;
  const uint32_t *indices = next_u32(ARG(indices), 0);
  size_t count = call->length;
  require_offsets(call, offsets, rows, count);
  const float *amounts = next_f32(ARG(amounts), count);
  const int32_t *known = next_i32(ARG(known), 0);
  require_below(call, indices, count, call->length);
  uint32_t *latest = next_u32(ARG(latest), 0);
  size_t numbers = call->length;
  uint32_t *ends = next_u32(ARG(ends), rows + 1);
  uint32_t *found = next_u32(ARG(found), count);
  float *counts = next_f32(ARG(counts), count);
  READY(call);
  // A loop of its own, so that the processor waits for many cache misses at once.
  for (size_t i = 0; i < count; i++) found[i] = known[indices[i]];
  size_t entries = ends[0] = 0;
  for (size_t row = 0; row < rows; row++) {
    for (size_t i = offsets[row], end = offsets[row + 1], start = entries; i < end; i++) {
      uint32_t index = found[i];
      if ((int32_t)index < 0) continue;
      if (index >= numbers || latest[index] > entries) return require(call, false, "index out of range"), 0;
      if (latest[index] > start) counts[latest[index] - 1] += amounts[i];
      else {
        found[entries] = index;
        counts[entries] = amounts[i];
        latest[index] = ++entries;
      }
    }
    ends[row + 1] = entries;
  }
  return entries;
}

EXPORT_KERNELS({"largest", largest}, {"lookUp", look_up}, {"narrow", narrow}, {"countEntries", count_entries},
               {"translate", translate})
