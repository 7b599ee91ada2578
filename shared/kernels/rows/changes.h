// The kernels that take and apply changed blocks of bytes. See changes.ts.
#pragma once
#include "binding.h"

enum { BLOCK_BYTES = 32 };

static inline size_t marks_for(size_t bytes) { return (bytes + 8 * BLOCK_BYTES - 1) / (8 * BLOCK_BYTES); }

static double take_changes(Call *call) {
  const uint8_t *now = next_bytes(call, 0);
  size_t length = call->length;
  uint8_t *kept = next_bytes(call, length), *marks = next_bytes(call, marks_for(length));
  uint8_t *changed = next_bytes(call, length);
  READY(call);
  size_t count = 0;
  for (size_t block = 0, at = 0; at < length; block++, at += BLOCK_BYTES) {
    if (block % 8 == 0) marks[block / 8] = 0;
    size_t size = length - at < BLOCK_BYTES ? length - at : BLOCK_BYTES;
    if (size == BLOCK_BYTES) {
      uint64_t a[BLOCK_BYTES / 8], b[BLOCK_BYTES / 8];
      memcpy(a, now + at, sizeof a);
      memcpy(b, kept + at, sizeof b);
      if (((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) | (a[3] ^ b[3])) == 0) continue;
      memcpy(kept + at, a, sizeof a);
      memcpy(changed + count, a, sizeof a);
    } else {
      if (memcmp(now + at, kept + at, size) == 0) continue;
      memcpy(kept + at, now + at, size);
      memcpy(changed + count, now + at, size);
    }
    marks[block / 8] |= 1 << block % 8;
    count += size;
  }
  return count;
}

static double put_changes(Call *call) {
  uint8_t *kept = next_bytes(call, 0);
  size_t length = call->length;
  const uint8_t *marks = next_bytes(call, marks_for(length)), *changed = next_bytes(call, 0);
  size_t given = call->length, count = 0;
  READY(call);
  for (size_t mark = 0; mark < marks_for(length); mark++) {
    for (unsigned bits = marks[mark]; bits; bits &= bits - 1) {
      size_t at = (8 * mark + __builtin_ctz(bits)) * BLOCK_BYTES;
      size_t size = length - at < BLOCK_BYTES ? length - at : BLOCK_BYTES;
      if (at >= length || count + size > given) return -1;
      if (size == BLOCK_BYTES) memcpy(kept + at, changed + count, BLOCK_BYTES);
      else memcpy(kept + at, changed + count, size);
      count += size;
    }
  }
  return count;
}
