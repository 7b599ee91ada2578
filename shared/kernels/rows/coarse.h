// The kernels that convert to and from bfloat16. See coarse.ts.
#pragma once
#include "binding.h"

static double coarsen(Call *call) {
  const float *restrict from = next_f32(call, 0);
  size_t count = call->length;
  uint16_t *restrict to = next_array(call, napi_uint16_array, count);
  READY(call);
  for (size_t i = 0; i < count; i++) {
    uint32_t bits;
    memcpy(&bits, from + i, sizeof bits);
    to[i] = (bits & 0x7f800000) == 0x7f800000 ? 0x7fc0 : (bits + 0x7fff + (bits >> 16 & 1)) >> 16;
  }
  return 0;
}

static double widen(Call *call) {
  const uint16_t *restrict from = next_array(call, napi_uint16_array, 0);
  size_t count = call->length;
  float *restrict to = next_f32(call, count);
  READY(call);
  for (size_t i = 0; i < count; i++) {
    uint32_t bits = (uint32_t)from[i] << 16;
    memcpy(to + i, &bits, sizeof bits);
  }
  return 0;
}
