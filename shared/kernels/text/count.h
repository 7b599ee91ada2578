// The kernel that counts and hashes each row's terms. See count.ts.
#pragma once
#include "bytes.h"

// All but the hash is zero between calls.
typedef struct {
  uint32_t hash;
  float in_row;
  uint32_t rows;
  float total;
} Facts;

INLINE uint32_t mix(uint32_t h) {
  h = (h ^ h >> 16) * 0x85ebca6b;
  h = (h ^ h >> 13) * 0xc2b2ae35;
  return h ^ h >> 16;
}

INLINE uint32_t hash_pair(uint32_t name, double value) {
  uint64_t bits;
  memcpy(&bits, &value, sizeof bits);
  return mix(mix(name ^ bits >> 32) + (uint32_t)bits);
}

// A term's first sight in a row takes an entry. Repeats follow no pattern, so there is no branch on them.
INLINE uint32_t *add_term(Facts *facts, uint32_t term, float amount, uint32_t *entry) {
  uint32_t before;
  memcpy(&before, &facts[term].in_row, sizeof before);
  facts[term].in_row += amount;
  *entry = term;
  return entry + (before == 0);
}

enum { AHEAD = 12, BLOCK = 256 };

#define CHECK(holds) \
  if (RARELY(!(holds))) return require(call, false, "index out of range"), 0

static double count_terms(Call *call) {
  const uint32_t *found_offsets = next_u32(ARG(foundOffsets), 1);
  size_t rows = call->length - 1;
  const uint32_t *found = next_u32(ARG(found), 0);
  require_offsets(call, found_offsets, rows, call->length);
  const int32_t *meanings = next_i32(ARG(meanings), 0);
  require_below(call, found, call->error[0] ? 0 : found_offsets[rows], call->length);
  const uint32_t *lists = next_u32(ARG(lists), 0);
  size_t listed = call->length;
  const uint32_t *given_offsets = next_u32(ARG(givenOffsets), rows + 1);
  const uint32_t *given = next_u32(ARG(given), 0);
  size_t given_count = call->length;
  require_offsets(call, given_offsets, rows, given_count);
  const float *amounts = next_f32(ARG(amounts), given_count);
  Facts *facts = (Facts *)next_u32(ARG(facts), 4);
  size_t terms = call->length / 4;
  require_below(call, given, given_count, terms);
  uint32_t *offsets = next_u32(ARG(offsets), rows + 1);
  uint32_t *indices = next_u32(ARG(indices), 0);
  size_t room = call->length;
  float *counts = next_f32(ARG(counts), room);
  uint32_t *hashes = next_u32(ARG(hashes), rows);
  uint32_t *used = next_u32(ARG(used), terms + 1);
  uint32_t *used_rows = next_u32(ARG(usedRows), terms);
  float *used_totals = next_f32(ARG(usedTotals), terms);
  READY(call);

  int64_t spare = (int64_t)room - found_offsets[rows] - given_offsets[rows];
  if (spare < 0) return -1;
  size_t used_count = offsets[0] = 0;
  for (size_t row = 0; row < rows; row++) {
    uint32_t *entry = indices + offsets[row];
    facts[0].in_row = 1; // so that it never takes an entry
    for (size_t first = found_offsets[row], end = found_offsets[row + 1]; first < end; first += BLOCK) {
      uint32_t meant[BLOCK];
      size_t size = end - first < BLOCK ? end - first : BLOCK;
      // Each word takes two cache misses in a row, unless they are asked for together.
#pragma GCC unroll 4
      for (size_t i = 0; i < size; i++) {
        meant[i] = meanings[found[first + i]];
        __builtin_prefetch(facts + (int32_t)meant[i]);
      }
      for (size_t i = 0; i < size; i++) {
        if (!RARELY(meant[i] >= terms)) {
          entry = add_term(facts, meant[i], 1, entry);
          continue;
        }
        size_t list = ~meant[i];
        CHECK((int32_t)meant[i] < 0 && list < listed && lists[list] < listed - list);
        if ((spare -= lists[list]) < 0) return -1;
        for (size_t j = 1; j <= lists[list]; j++) {
          CHECK(lists[list + j] < terms);
          entry = add_term(facts, lists[list + j], 1, entry);
        }
      }
    }
    for (size_t i = given_offsets[row]; i < given_offsets[row + 1]; i++) {
      entry = add_term(facts, given[i], amounts[i], entry);
    }
    size_t end = offsets[row + 1] = entry - indices;
    uint32_t hash = 0;
    for (size_t first = offsets[row]; first < end; first += BLOCK) {
      uint32_t names[BLOCK];
      size_t size = end - first < BLOCK ? end - first : BLOCK;
      for (size_t i = 0; i < size; i++) {
        uint32_t number = indices[first + i];
        Facts *term = facts + number;
        float count = counts[first + i] = term->in_row;
        names[i] = term->hash;
        used[used_count] = number;
        used_count += term->rows++ == 0;
        term->total += count;
        term->in_row = 0;
      }
      // A loop of its own, which the compiler turns into vectors.
      for (size_t i = 0; i < size; i++) hash += hash_pair(names[i], counts[first + i]);
    }
    hashes[row] = hash;
  }
  for (size_t i = 0; i < used_count; i++) {
    if (i + AHEAD < used_count) __builtin_prefetch(facts + used[i + AHEAD]);
    Facts *term = facts + used[i];
    used_rows[i] = term->rows;
    used_totals[i] = term->total;
    *term = (Facts){term->hash};
  }
  return used_count;
}
