// The kernel that cuts texts into pieces.
// See pieces.ts. Word lengths follow no pattern, so the loops avoid branching on them.
#pragma once
#include "bytes.h"

enum { KEY_BYTES = 16 };

// Up to KEY_BYTES of a piece, folded, and then zeros.
typedef uint8_t Key __attribute__((vector_size(KEY_BYTES)));
typedef uint64_t KeyHalves __attribute__((vector_size(KEY_BYTES)));

typedef struct {
  uint32_t *slots, *starts;
  uint8_t *keys, *spelled;
  size_t count, capacity, mask, spelled_room;
  Key fold; // what turns a capital into a small letter, or zeros
} Pieces;

INLINE KeyHalves key_of(const uint8_t *at, size_t length, Key fold) {
  static const uint8_t KEPT[2 * KEY_BYTES] = {[0 ... KEY_BYTES - 1] = 255};
  Key key, kept;
  memcpy(&key, at, KEY_BYTES);
  memcpy(&kept, KEPT + KEY_BYTES - (length < KEY_BYTES ? length : KEY_BYTES), KEY_BYTES);
  return (KeyHalves)((key | ((Key)((Key)(key - 'A') < 26) & fold)) & kept);
}

INLINE bool is_same(KeyHalves a, KeyHalves b) { return ((a[0] ^ b[0]) | (a[1] ^ b[1])) == 0; }

INLINE uint64_t hash_key(uint64_t before, KeyHalves key) {
  __uint128_t product = (__uint128_t)(key[0] ^ before ^ 0x9e3779b97f4a7c15) * (key[1] ^ 0x2d358dccaa6c78a5);
  return (uint64_t)product ^ (uint64_t)(product >> 64);
}

static bool is_spelled(const Pieces *pieces, size_t piece, const uint8_t *at, size_t length) {
  size_t start = pieces->starts[piece];
  if (pieces->starts[piece + 1] != start + length + 1 || start + length > pieces->spelled_room) return false;
  for (size_t i = 0; i < length; i += KEY_BYTES) {
    KeyHalves known = key_of(pieces->spelled + start + i, length - i, pieces->fold);
    if (!is_same(key_of(at + i, length - i, pieces->fold), known)) return false;
  }
  return true;
}

// The piece's number, which is new if need be; or −1 if there is no room.
static __attribute__((noinline)) int64_t look_up(Pieces *pieces, const uint8_t *at, size_t length) {
  uint64_t hash = 0;
  for (size_t i = 0; i < length; i += KEY_BYTES) hash = hash_key(hash, key_of(at + i, length - i, pieces->fold));
  KeyHalves key = key_of(at, length, pieces->fold);
  size_t slot = hash & pieces->mask;
  for (size_t piece; (piece = pieces->slots[slot] - 1u) < pieces->count; slot = (slot + 1) & pieces->mask) {
    if (memcmp(&key, pieces->keys + KEY_BYTES * piece, KEY_BYTES)) continue;
    if (length < KEY_BYTES || is_spelled(pieces, piece, at, length)) return piece;
  }
  size_t piece = pieces->count, start = pieces->starts[piece];
  if (piece == pieces->capacity || start + length >= pieces->spelled_room) return -1;
  for (size_t i = 0; i < length; i += KEY_BYTES) {
    KeyHalves part = key_of(at + i, length - i, pieces->fold);
    memcpy(pieces->spelled + start + i, &part, KEY_BYTES);
  }
  pieces->spelled[start + length] = ' ';
  pieces->starts[piece + 1] = start + length + 1;
  memcpy(pieces->keys + KEY_BYTES * piece, &key, KEY_BYTES);
  pieces->slots[slot] = ++pieces->count;
  return piece;
}

// As `CUTS` in pieces.ts.
enum { AT_SIGNS, AT_SPACES, AT_PUNCTUATION };

INLINE vb is_in_word(vb x) {
  return (vb)(((vb)((x | 32) - 'a') < 26) | ((vb)(x - '0') < 10) | (x == '\'') | (x == '_') | (x > 127));
}

// Whether the byte before a block of 64 is of each kind.
typedef struct {
  uint64_t word, hyphen, other_hyphen, gap;
} Before;

// A bit for each of 64 bytes that is in a piece under AT_PUNCTUATION. `left` of the text's bytes are from here on.
INLINE uint64_t find_joined(const uint8_t *text, size_t left, Before *before) {
  uint64_t word = 0, sign = 0, dot = 0, hyphen = 0, other_hyphen = 0, gap = 0;
  for (int i = 0; i < 64; i += WIDTH) {
    vb x = load_bytes(text + i);
    word |= (uint64_t)bits_of(is_in_word(x)) << i;
    sign |= (uint64_t)bits_of((vb)((x == '+') | (x == '#') | (x == '&') | (x == '@'))) << i;
    dot |= (uint64_t)bits_of((vb)(x == '.')) << i;
    hyphen |= (uint64_t)bits_of((vb)(x == '-')) << i;
    other_hyphen |= (uint64_t)bits_of((vb)((x == 0xad) | (x == 0x90))) << i;
  }
  if (left < 64) word &= ((uint64_t)1 << left) - 1;
  uint64_t next_word = left > 64 && is_in_word(load_bytes(text + 64))[0];
  hyphen &= word << 1 | before->word;
  uint64_t after_hyphen = hyphen << 1 | before->hyphen | before->gap;
  uint64_t after_other = other_hyphen << 1 | before->other_hyphen;
  if (RARELY((after_hyphen | after_other) & ~word)) {
    uint64_t line_end = 0, blank = 0;
    for (int i = 0; i < 64; i += WIDTH) {
      vb x = load_bytes(text + i);
      line_end |= (uint64_t)bits_of((vb)((x == '\n') | (x == '\r'))) << i;
      blank |= (uint64_t)bits_of((vb)((x == '\n') | (x == '\r') | (x == ' ') | (x == '\t'))) << i;
    }
    // Adding a run's first bit carries through the run.
    gap = ((blank + ((after_hyphen & blank) | (after_other & line_end))) ^ blank) & blank;
  }
  *before = (Before){word >> 63, hyphen >> 63, other_hyphen >> 63, gap >> 63};
  return word | sign | hyphen | gap | (dot & (word >> 1 | next_word << 63));
}

// Writes the start and the end of each piece, and returns how many of those there are. Up to 64 more are overwritten.
INLINE size_t find_edges(const uint8_t *text, size_t length, size_t cut, uint32_t *edges) {
  size_t count = 0;
  uint64_t was_inside = 0;
  Before before = {0};
  for (size_t at = 0; at <= length; at += 64) {
    uint64_t inside = 0;
    if (cut == AT_PUNCTUATION) inside = find_joined(text + at, length - at, &before);
    else {
      for (int i = 0; i < 64; i += WIDTH) {
        vb x = load_bytes(text + at + i);
        inside |= (uint64_t)bits_of(cut == AT_SPACES ? (vb)(x > ' ') : is_in_word(x)) << i;
      }
    }
    if (length - at < 64) inside &= ((uint64_t)1 << (length - at)) - 1;
    uint64_t changes = inside ^ (inside << 1 | was_inside);
    was_inside = inside >> 63;
    uint32_t *out = edges + count;
    count += __builtin_popcountll(changes);
    do {
#pragma GCC unroll 14
      for (int i = 0; i < 14; i++, changes &= changes - 1) *out++ = at + __builtin_ctzll(changes | (uint64_t)1 << 63);
    } while (changes);
  }
  return count;
}

// Inlined for each cut, so that one which folds nothing pays nothing for it.
INLINE double find_rows(Pieces pieces, size_t cut, const uint8_t *text, const uint32_t *spans, size_t rows,
                        uint32_t *found, uint32_t *offsets, uint32_t *edges) {
  const Key fold = pieces.fold = (Key){0} + (uint8_t)(cut == AT_SIGNS ? 32 : 0);
  const uint32_t *slots = pieces.slots;
  const uint8_t *keys = pieces.keys;
  const size_t mask = pieces.mask;
  size_t total = offsets[0] = 0;
  for (size_t row = 0; row < rows; row++) {
    const uint8_t *start = text + spans[2 * row];
    size_t count = find_edges(start, spans[2 * row + 1] - spans[2 * row], cut, edges) / 2;
    uint32_t *out = found + total;
    // Cache misses are most of the cost. Each loop asks for the whole row's memory that the next will read.
    for (size_t i = 0; i < count; i++) {
      out[i] = hash_key(0, key_of(start + edges[2 * i], edges[2 * i + 1] - edges[2 * i], fold)) & mask;
      __builtin_prefetch(slots + out[i]);
    }
    for (size_t i = 0; i < count; i++) {
      out[i] = slots[out[i]] - 1;
      __builtin_prefetch(keys + KEY_BYTES * (size_t)(out[i] < pieces.count ? out[i] : 0));
    }
    for (size_t i = 0; i < count; i++) {
      const uint8_t *at = start + edges[2 * i];
      size_t length = edges[2 * i + 1] - edges[2 * i];
      if (!RARELY(length >= KEY_BYTES || out[i] >= pieces.count)) {
        KeyHalves known;
        memcpy(&known, keys + KEY_BYTES * (size_t)out[i], KEY_BYTES);
        if (!RARELY(!is_same(known, key_of(at, length, fold)))) continue;
      }
      int64_t piece = look_up(&pieces, at, length);
      if (piece < 0) return -1;
      out[i] = piece;
    }
    offsets[row + 1] = total += count;
  }
  return pieces.count;
}

static double find_pieces(Call *call) {
  const uint8_t *text = next_u8(ARG(text), PADDING);
  size_t text_length = call->length - PADDING;
  const uint32_t *spans = next_u32(ARG(spans), 0);
  size_t rows = call->length / 2, longest = 0, most_found = 0;
  for (size_t row = 0; row < rows && !call->error[0]; row++) {
    require(call, spans[2 * row] <= spans[2 * row + 1] && spans[2 * row + 1] <= text_length, "span out of range");
    size_t length = spans[2 * row + 1] - spans[2 * row];
    longest = length > longest ? length : longest;
    most_found += (length + 1) / 2;
  }
  size_t cut = next_size(ARG(cut));
  Pieces pieces = {.count = next_size(ARG(known))};
  pieces.starts = next_u32(ARG(starts), pieces.count + 1);
  pieces.capacity = call->length - 1;
  pieces.spelled = next_u8(ARG(spelled), PADDING);
  pieces.spelled_room = call->length - PADDING;
  pieces.keys = next_u8(ARG(keys), KEY_BYTES * pieces.capacity);
  pieces.slots = next_u32(ARG(slots), pieces.capacity + 1);
  pieces.mask = call->length - 1;
  require(call, (call->length & pieces.mask) == 0, "length is no power of two");
  uint32_t *found = next_u32(ARG(found), most_found);
  uint32_t *offsets = next_u32(ARG(offsets), rows + 1);
  uint32_t *edges = scratch(call, sizeof *edges * (longest + 2 + 64));
  READY(call);

  if (cut == AT_PUNCTUATION) return find_rows(pieces, AT_PUNCTUATION, text, spans, rows, found, offsets, edges);
  return find_rows(pieces, cut, text, spans, rows, found, offsets, edges);
}
