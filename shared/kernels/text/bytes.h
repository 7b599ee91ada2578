// Vectors of bytes.
#pragma once
#include "binding.h"
#include "simd.h"

#if defined(__AVX2__)
enum { WIDTH = 32 };
#else
enum { WIDTH = 16 };
#endif

// Spare bytes after a text, so that whole vectors can be read and written at its end.
enum { PADDING = 64 };

typedef uint8_t vb __attribute__((vector_size(WIDTH)));

#define next_u8(call, least) ((uint8_t *)next_array(call, napi_uint8_array, least))
#define RARELY(condition) __builtin_expect(!!(condition), 0)

INLINE vb load_bytes(const uint8_t *from) {
  vb x;
  memcpy(&x, from, sizeof x);
  return x;
}

// A bit for each byte of a comparison's result.
INLINE uint32_t bits_of(vb holds) {
#if defined(__AVX2__)
  return _mm256_movemask_epi8((__m256i)holds);
#elif defined(__x86_64__)
  return _mm_movemask_epi8((__m128i)holds);
#else
  uint64_t halves[2];
  memcpy(halves, &holds, sizeof halves);
  for (int i = 0; i < 2; i++) halves[i] = (halves[i] & 0x8080808080808080) * 0x0002040810204081 >> 56;
  return halves[0] | halves[1] << 8;
#endif
}
