// The kernel that takes the text out of JSON records. See lift.ts.
#pragma once
#include "bytes.h"

// The value of four hexadecimal digits, or −1.
static int32_t read_hex(const uint8_t *at, const uint8_t *end) {
  if (end - at < 4) return -1;
  int32_t value = 0;
  for (int i = 0; i < 4; i++) {
    uint8_t digit = at[i] - '0', letter = (at[i] | 32) - 'a';
    if (digit > 9 && letter > 5) return -1;
    value = 16 * value + (digit <= 9 ? digit : 10 + letter);
  }
  return value;
}

static uint8_t *write_utf8(uint8_t *out, uint32_t code) {
  static const uint8_t LEADS[] = {0, 0xc0, 0xe0, 0xf0};
  int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  *out++ = LEADS[more] | code >> 6 * more;
  while (more--) *out++ = 0x80 | (code >> 6 * more & 63);
  return out;
}

// `at` follows a backslash. Returns what follows the escape, or NULL for a bad one or half a surrogate pair.
static const uint8_t *read_escape(const uint8_t *at, const uint8_t *end, uint8_t **out) {
  static const uint8_t MEANINGS[256] = {
      ['"'] = '"', ['\\'] = '\\', ['/'] = '/', ['b'] = '\b', ['f'] = '\f', ['n'] = '\n', ['r'] = '\r', ['t'] = '\t'};
  if (at == end) return NULL;
  int32_t code = *at == 'u' ? read_hex(at + 1, end) : MEANINGS[*at] ? MEANINGS[*at] : -1;
  if (code < 0 || (code & 0xfc00) == 0xdc00) return NULL;
  at += *at == 'u' ? 5 : 1;
  if ((code & 0xfc00) == 0xd800) {
    int32_t low = end - at > 2 && at[0] == '\\' && at[1] == 'u' ? read_hex(at + 2, end) : -1;
    if ((low & 0xfc00) != 0xdc00) return NULL;
    code = 0x10000 + ((code & 0x3ff) << 10 | (low & 0x3ff));
    at += 6;
  }
  *out = write_utf8(*out, code);
  return at;
}

// Writes out the string whose content starts at `at`. Returns its closing quote, or NULL if it is not sound.
static const uint8_t *read_string(const uint8_t *at, const uint8_t *end, uint8_t **text_end) {
  uint8_t *out = *text_end;
  while (at && at < end) {
    if (end - at >= WIDTH) {
      vb x = load_bytes(at);
      memcpy(out, &x, WIDTH);
      uint32_t special = bits_of((vb)((x == '"') | (x == '\\') | (x < ' ')));
      if (!special) {
        at += WIDTH, out += WIDTH;
        continue;
      }
      at += __builtin_ctz(special), out += __builtin_ctz(special);
    }
    if (*at == '"') return *text_end = out, at;
    if (*at < ' ') return NULL;
    if (*at != '\\') *out++ = *at++;
    else at = read_escape(at + 1, end, &out);
  }
  return NULL;
}

// Zeroes the padding.
static bool may_hold_markup(const uint8_t *text, uint8_t *end) {
  memset(end, 0, PADDING);
  vb found = {0};
  for (; text < end; text += WIDTH) {
    vb x = load_bytes(text), second = load_bytes(text + 1), third = load_bytes(text + 2);
    found |= (vb)((x == '&') | (x == '<') | (x == '@') | (x == 0x1b) | ((x == ':') & (second == '/')));
    found |= (vb)(((x | 32) == 'w') & ((second | 32) == 'w') & ((third | 32) == 'w'));
  }
  return bits_of(found) != 0;
}

INLINE const uint8_t *skip_spaces(const uint8_t *at, const uint8_t *end) {
  while (at < end && *at == ' ') at++;
  return at;
}

enum { LONGEST_ITEM = 1000 };

// Writes out a list's strings, each with a space after it. Returns its closing bracket, or NULL.
static const uint8_t *read_list(const uint8_t *at, const uint8_t *end, uint8_t **out) {
  for (;; at++) {
    at = skip_spaces(at, end);
    if (at == end || *at != '"') return NULL;
    const uint8_t *item = *out, *close = read_string(at + 1, end, out);
    if (!close || close - at > LONGEST_ITEM) return NULL;
    // An item that was copied as it stood can hold no control character, but it may hold a space.
    size_t length = *out - item;
    if (length < WIDTH && length == (size_t)(close - at - 1) && end - at > WIDTH) {
      if (bits_of((vb)(load_bytes(at + 1) == ' ')) & ((1u << length) - 1)) return NULL;
    } else {
      for (; item < *out; item++) {
        if (*item <= ' ') return NULL;
      }
    }
    *(*out)++ = ' ';
    at = skip_spaces(close + 1, end);
    if (at == end || *at != ',') return at < end && *at == ']' ? at : NULL;
  }
}

typedef struct {
  const uint8_t *start, *end;
} Span;

// The content of the key's string or list in a record, which is also written to `out`; or no span.
static Span lift_text(const uint8_t *at, const uint8_t *end, Span key, bool is_list, uint8_t **out) {
  const Span none = {0};
  Span found = none;
  if (at == end || *at != '{') return none;
  for (ptrdiff_t depth = 0; at < end;) {
    uint8_t byte = *at++;
    depth += ((byte | 32) == '{') - ((byte | 32) == '}'); // square brackets too
    if (byte != '"') continue;
    const uint8_t *name = at;
    bool is_escaped = false;
    for (; at < end && *at != '"'; at++) {
      if (*at == '\\' && at + 1 < end) is_escaped = true, at++;
    }
    if (at == end) return none;
    ptrdiff_t length = at - name;
    at = skip_spaces(at + 1, end);
    if (depth != 1 || at == end || memchr(",}]", *at, 3)) continue;
    if (*at != ':' || is_escaped) return none;
    if (length != key.end - key.start || memcmp(name, key.start, length)) continue;
    at = skip_spaces(at + 1, end);
    if (found.start || at == end || *at != (is_list ? '[' : '"')) return none;
    found = (Span){at + 1, is_list ? read_list(at + 1, end, out) : read_string(at + 1, end, out)};
    if (!found.end) return none;
    at = found.end + 1;
  }
  return found;
}

static double lift_texts(Call *call) {
  const uint8_t *bytes = next_u8(ARG(bytes), 0);
  size_t length = call->length;
  const uint32_t *offsets = next_u32(ARG(offsets), 1);
  size_t records = call->length - 1;
  require_offsets(call, offsets, records, length);
  Span key = {next_u8(ARG(key), 0)};
  key.end = key.start + call->length;
  bool is_list = next_size(ARG(isList));
  uint8_t *rests = next_u8(ARG(rests), length);
  uint32_t *rest_offsets = next_u32(ARG(restOffsets), records + 1);
  uint8_t *texts = next_u8(ARG(texts), length + PADDING);
  uint32_t *text_offsets = next_u32(ARG(textOffsets), records + 1);
  READY(call);
  uint8_t *rest = rests, *text = texts;
  rest_offsets[0] = text_offsets[0] = 0;
  for (size_t record = 0; record < records; record++) {
    const uint8_t *start = bytes + offsets[record], *end = bytes + offsets[record + 1];
    uint8_t *text_end = text;
    Span found = lift_text(start, end, key, is_list, &text_end);
    if (found.start && (is_list || !may_hold_markup(text, text_end))) {
      memcpy(rest, start, found.start - start);
      rest += found.start - start;
      memcpy(rest, found.end, end - found.end);
      rest += end - found.end;
      text = text_end;
    }
    rest_offsets[record + 1] = rest - rests;
    text_offsets[record + 1] = text - texts;
  }
  return text - texts;
}
