// The addon of the kernels for packed rows. Twins, and the layout of a row: packed.ts.
// Nearly every count fits its 8 bits, so each loop over entries first tries a row as if all did.
#include "binding.h"

enum { KEY = 1, HASH, LABEL, WEIGHT, TIME, AUTHORS = 7, TERMS, HEADER };

#define CHECK(holds) \
  if (__builtin_expect(!(holds), 0)) return require(call, false, "index out of range"), 0

static inline float float_of(uint32_t bits) {
  float value;
  memcpy(&value, &bits, sizeof value);
  return value;
}

static inline uint32_t *put_entry(uint32_t *out, uint32_t term, float count) {
  bool is_small = count >= 0 && count < 256 && count == (int32_t)count;
  *out++ = term << 8 | (is_small ? (int32_t)count : 0);
  if (!is_small) memcpy(out++, &count, sizeof count);
  return out;
}

static double pack_entries(Call *call) {
  const uint32_t *starts = next_u32(call, 1);
  size_t rows = call->length - 1;
  const uint32_t *terms = next_u32(call, 0);
  size_t count = call->length;
  require_offsets(call, starts, rows, count);
  const float *counts = next_f32(call, count);
  uint32_t *words = next_u32(call, 2 * count), *offsets = next_u32(call, rows + 1);
  READY(call);
  offsets[0] = 0;
  for (size_t row = 0; row < rows; row++) {
    uint32_t *out = words + offsets[row], misfits = 0;
    size_t first = starts[row], length = starts[row + 1] - first;
    for (size_t i = 0; i < length; i++) {
      // Adding 2²³ leaves a small whole number in the low bits.
      float shifted = counts[first + i] + 0x1p23f;
      uint32_t bits;
      memcpy(&bits, &shifted, sizeof bits);
      misfits |= (float)(int32_t)(bits & 255) != counts[first + i];
      out[i] = terms[first + i] << 8 | (bits & 255);
    }
    if (!misfits) out += length;
    else for (size_t i = first; i < first + length; i++) out = put_entry(out, terms[i], counts[i]);
    offsets[row + 1] = out - words;
  }
  return 0;
}

// Returns the new end, or NULL for a term that has no sum. `distinct` has room for the row's entries.
static uint32_t *merge(float *sums, size_t terms, uint32_t *distinct, uint32_t *row, uint32_t *start, uint32_t *end) {
  size_t count = 0;
  for (const uint32_t *at = start; at < end; at++) {
    uint32_t term = *at >> 8;
    if (term >= terms) return NULL;
    if (sums[term] == 0) distinct[count++] = term;
    sums[term] += *at & 255 ? *at & 255 : float_of(*++at);
  }
  for (size_t i = 0; i < count; i++) {
    start = put_entry(start, distinct[i], sums[distinct[i]]);
    sums[distinct[i]] = 0;
  }
  row[TERMS] = count;
  return start;
}

static double pack_rows(Call *call) {
  const uint32_t *entry_offsets = next_u32(ARG(entryOffsets), 1);
  size_t rows = call->length - 1;
  const uint32_t *entries = next_u32(ARG(entries), 0);
  size_t entry_count = call->length, longest = require_offsets(call, entry_offsets, rows, entry_count);
  const uint32_t *author_offsets = next_u32(ARG(authorOffsets), rows + 1);
  const uint32_t *authors = next_u32(ARG(authors), 0);
  size_t author_count = call->length;
  require_offsets(call, author_offsets, rows, author_count);
  const uint32_t *hashes = next_u32(ARG(hashes), rows);
  const uint32_t *labels = next_u32(ARG(labels), rows);
  const uint32_t *weights = next_u32(ARG(weights), rows);
  const uint32_t *times = next_u32(ARG(times), 2 * rows);
  size_t width = next_size(ARG(featureWords));
  const uint32_t *features = next_u32(ARG(features), rows * width);
  const int32_t *translation = next_i32(ARG(translation), 0);
  size_t names = call->length;
  float *sums = next_f32(ARG(sums), 0);
  size_t summed = call->length;
  uint32_t *out = next_u32(ARG(out), rows * (HEADER + width) + author_count + entry_count), *end = out;
  double *tokens = next_f64(ARG(tokens), rows);
  uint32_t *distinct = scratch(call, sizeof *distinct * longest);
  READY(call);

  for (size_t row = 0; row < rows; row++) {
    uint32_t *head = end;
    head[KEY] = 0, head[HASH] = hashes[row], head[LABEL] = labels[row], head[WEIGHT] = weights[row];
    head[TIME] = times[2 * row], head[TIME + 1] = times[2 * row + 1];
    head[AUTHORS] = author_offsets[row + 1] - author_offsets[row];
    end += HEADER;
    for (size_t i = author_offsets[row]; i < author_offsets[row + 1]; i++) *end++ = authors[i];
    for (size_t i = 0; i < width; i++) *end++ = features[row * width + i];
    uint32_t *start = end;
    const uint32_t *at = entries + entry_offsets[row], *last = entries + entry_offsets[row + 1];
    uint64_t whole = 0;
    for (; at < last && (*at & 255) && *at >> 8 < names; at++) {
      uint32_t term = translation[*at >> 8], count = *at & 255, is_known = ~term >> 31;
      *end = term << 8 | count;
      end += is_known;
      whole += count & -is_known;
    }
    head[TERMS] = end - start;
    tokens[row] = whole;
    for (; at < last; at++) {
      uint32_t count = *at & 255;
      CHECK(*at >> 8 < names && (count || at + 1 < last));
      int32_t term = translation[*at >> 8];
      at += !count;
      if (term < 0) continue;
      *end++ = (uint32_t)term << 8 | count;
      if (!count) *end++ = *at;
      tokens[row] += count ? count : float_of(*at);
      head[TERMS]++;
    }
    if (summed) CHECK(end = merge(sums, summed, distinct, head, start, end));
    head[0] = end - head;
  }
  return end - out;
}

// A radix sort, a byte of the key at a time.
static double sort_rows(Call *call) {
  const uint32_t *words = next_u32(call, 0);
  size_t length = call->length;
  const uint32_t *starts = next_u32(call, 0);
  size_t count = call->length;
  uint32_t *out = next_u32(call, 0);
  size_t room = call->length, end = 0;
  uint64_t *from = scratch(call, count * sizeof *from), *to = scratch(call, count * sizeof *to);
  READY(call);
  for (size_t i = 0; i < count; i++) {
    CHECK((size_t)starts[i] + KEY < length && words[starts[i]] <= length - starts[i]);
    from[i] = (uint64_t)words[starts[i] + KEY] << 32 | starts[i];
  }
  for (int shift = 32; shift < 64; shift += 8) {
    uint32_t places[257] = {0};
    for (size_t i = 0; i < count; i++) places[1 + (from[i] >> shift & 255)]++;
    for (int digit = 0; digit < 256; digit++) places[digit + 1] += places[digit];
    for (size_t i = 0; i < count; i++) to[places[from[i] >> shift & 255]++] = from[i];
    uint64_t *sorted = to;
    to = from, from = sorted;
  }
  enum { AHEAD = 4, LINE_WORDS = 16, LINES_ASKED = 6 };
  for (size_t i = 0; i < count; i++) {
    const uint32_t *row = words + (uint32_t)from[i], *coming = words + (uint32_t)from[i + AHEAD < count ? i + AHEAD : i];
    for (int line = 0; line < LINES_ASKED; line++) __builtin_prefetch(coming + line * LINE_WORDS);
    size_t size = row[0];
    CHECK(size <= room - end);
    memcpy(out + end, row, size * sizeof *row);
    end += size;
  }
  return end;
}

static double unpack_entries(Call *call) {
  const uint32_t *words = next_u32(call, 0);
  size_t length = call->length;
  const uint32_t *spans = next_u32(call, 0);
  size_t rows = call->length / 2;
  uint32_t *terms = next_u32(call, 0);
  size_t room = call->length, done = 0;
  float *counts = next_f32(call, room);
  READY(call);
  for (size_t row = 0; row < rows; row++) {
    size_t at = spans[2 * row], end = spans[2 * row + 1];
    CHECK(at <= end && end <= length);
    uint32_t misfits = end - at > room - done;
    for (size_t i = 0, size = misfits ? 0 : end - at; i < size; i++) {
      uint32_t entry = words[at + i];
      terms[done + i] = entry >> 8;
      counts[done + i] = (int32_t)(entry & 255);
      misfits |= !(entry & 255);
    }
    if (!misfits) done += end - at, at = end;
    for (; at < end; done++) {
      uint32_t entry = words[at++];
      CHECK(done < room && (entry & 255 || at < end));
      terms[done] = entry >> 8;
      counts[done] = entry & 255 ? entry & 255 : float_of(words[at++]);
    }
  }
  return 0;
}

EXPORT_KERNELS({"packEntries", pack_entries}, {"packRows", pack_rows}, {"sortRows", sort_rows},
               {"unpackEntries", unpack_entries})
