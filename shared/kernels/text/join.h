// The kernel that joins neighbouring pieces into phrases. See join.ts.
#pragma once
#include "bytes.h"

#define NO_RANK UINT32_MAX

typedef struct {
  uint32_t key, rank;
} Pair;

INLINE size_t home_of(uint32_t key, size_t mask) { return (uint32_t)(key * 0x9e3779b1u) >> 12 & mask; }

INLINE uint32_t rank_of(const Pair *pairs, size_t mask, uint32_t key) {
  for (size_t slot = home_of(key, mask), tries = 0; pairs[slot].key && tries <= mask; slot = (slot + 1) & mask, tries++) {
    if (pairs[slot].key == key) return pairs[slot].rank;
  }
  return NO_RANK;
}

static double join_pairs(Call *call) {
  uint32_t *offsets = next_u32(ARG(offsets), 1);
  size_t rows = call->length - 1;
  uint32_t *found = next_u32(ARG(found), 0);
  require_offsets(call, offsets, rows, call->length);
  const uint32_t *parts = next_u32(ARG(parts), 0);
  if (!call->error[0]) require_below(call, found, offsets[rows], call->length);
  const Pair *pairs = (const Pair *)next_u32(ARG(pairs), 2);
  size_t mask = call->length / 2 - 1;
  require(call, ((mask + 1) & mask) == 0, "length is no power of two");
  uint32_t first_phrase = next_size(ARG(firstPhrase));
  READY(call);

  size_t kept = 0, i = 0;
  for (size_t row = 1; row <= rows; row++) {
    size_t end = offsets[row];
    for (; i + 1 < end; i++) {
      // A key with a half of 0 is in no slot, so words outside all phrases need no branch of their own.
      uint32_t second = parts[found[i + 1]], key = parts[found[i]] << 16 | second;
      uint32_t rank = RARELY(pairs[home_of(key, mask)].key) ? rank_of(pairs, mask, key) : NO_RANK;
      if (!RARELY(rank != NO_RANK) || (i + 2 < end && rank_of(pairs, mask, second << 16 | parts[found[i + 2]]) < rank)) {
        found[kept++] = found[i];
        continue;
      }
      found[kept++] = first_phrase + rank;
      i++;
    }
    if (i < end) found[kept++] = found[i++];
    offsets[row] = kept;
  }
  return kept;
}
