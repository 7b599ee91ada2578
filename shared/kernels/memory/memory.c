// Requests to the allocator, which JavaScript cannot make. See index.ts.
#include "binding.h"
#if defined(__GLIBC__)
#include <malloc.h>
#endif

static double prefer_huge_pages(Call *call) {
  uint8_t *bytes = next_bytes(call, 0);
  READY(call);
  advise_huge_pages(bytes, call->length);
  return 0;
}

static double keep_freed_memory(Call *call) {
  __attribute__((unused)) size_t largest_block = next_size(call), most_kept = next_size(call);
  READY(call);
#if defined(__GLIBC__)
  mallopt(M_MMAP_THRESHOLD, largest_block);
  mallopt(M_TRIM_THRESHOLD, most_kept);
#endif
  return 0;
}

static double return_freed_memory(Call *call) {
  READY(call);
#if defined(__GLIBC__)
  malloc_trim(0);
#endif
  return 0;
}

EXPORT_KERNELS({"preferHugePages", prefer_huge_pages}, {"keepFreedMemory", keep_freed_memory},
               {"returnFreedMemory", return_freed_memory})
