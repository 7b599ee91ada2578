// The kernel that adds a batch's counts to the census. See tally.ts. It takes only 32-bit counts.
#pragma once
#include "bytes.h"

static double add_counts(Call *call) {
  const uint32_t *numbers = next_u32(call, 0);
  size_t length = call->length, count = 0;
  const uint32_t *rows = next_u32(call, length);
  const float *totals = next_f32(call, length);
  const uint32_t *places = next_u32(call, 0);
  require_below(call, numbers, length, call->length);
  double *sums = next_f64(call, 0);
  size_t names = call->length / 2;
  uint32_t *missing = next_u32(call, length);
  READY(call);
  // `missing` holds the places first, so that the sums can be asked for ahead.
  for (size_t i = 0; i < length; i++) missing[i] = places[numbers[i]];
  require_below(call, missing, length, names + 1);
  READY(call);
  for (size_t i = 0; i < length; i++) {
    if (i + 16 < length) __builtin_prefetch(sums + 2 * (size_t)missing[i + 16] - 2);
    size_t place = missing[i];
    if (RARELY(place == 0)) missing[count++] = i;
    else sums[2 * place - 2] += rows[i], sums[2 * place - 1] += totals[i];
  }
  return count;
}
