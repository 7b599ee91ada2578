// The kernel that finds the ends of lines. See lines.ts.
#pragma once
#include "bytes.h"

static double find_lines(Call *call) {
  const uint8_t *bytes = next_u8(call, 0);
  size_t length = call->length, at = 0, count = 0;
  uint32_t *ends = next_u32(call, 0);
  size_t room = call->length;
  READY(call);
  for (; at + 64 <= length && count + 64 <= room; at += 64) {
    uint64_t found = 0;
    for (int i = 0; i < 64; i += WIDTH) found |= (uint64_t)bits_of((vb)(load_bytes(bytes + at + i) == '\n')) << i;
    for (; found; found &= found - 1) ends[count++] = at + __builtin_ctzll(found) + 1;
  }
  for (; at < length && count < room; at++) {
    if (bytes[at] == '\n') ends[count++] = at + 1;
  }
  return count;
}
