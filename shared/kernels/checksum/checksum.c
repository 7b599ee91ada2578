// The addon of CRC-32C. Twin: index.ts.
#include "binding.h"
#if defined(__SSE4_2__)
#include <nmmintrin.h>
#define add_word _mm_crc32_u64
#define add_byte _mm_crc32_u8
#elif defined(__ARM_FEATURE_CRC32)
#include <arm_acle.h>
#define add_word __crc32cd
#define add_byte __crc32cb
#else
// Table t holds the checksum of a byte that t zero bytes follow. They are written once, as the addon is loaded.
static uint32_t tables[8 * 256];

__attribute__((constructor)) static void fill_tables(void) {
  for (uint32_t i = 0; i < 8 * 256; i++) {
    uint32_t crc = i < 256 ? i : tables[i - 256];
    for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0x82f63b78 : 0);
    tables[i] = crc;
  }
}

static inline uint32_t add_byte(uint32_t crc, uint8_t byte) { return tables[(crc ^ byte) & 255] ^ crc >> 8; }

static inline uint32_t add_word(uint32_t before, uint64_t word) {
  uint32_t crc = 0;
  for (int i = 0; i < 8; i++) crc ^= tables[(7 - i) << 8 | ((word ^ before) >> 8 * i & 255)];
  return crc;
}
#endif

static double crc32c(Call *call) {
  const uint8_t *bytes = next_bytes(call, 0);
  size_t length = call->length, at = 0;
  READY(call);
  uint64_t crc = UINT32_MAX;
  for (uint64_t word; at + sizeof word <= length; at += sizeof word) {
    memcpy(&word, bytes + at, sizeof word);
    crc = add_word(crc, word);
  }
  for (; at < length; at++) crc = add_byte(crc, bytes[at]);
  return (uint32_t)~crc;
}

EXPORT_KERNELS({"crc32c", crc32c})
