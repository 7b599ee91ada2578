// Reports which vector instructions the processor has.
#include "binding.h"

// 2 for AVX-512, 1 for AVX2 with FMA, else 0.
static double vector_level(Call *call) {
  (void)call;
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
  bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
  return wide && __builtin_cpu_supports("avx512vl") ? 2 : 1;
#else
  return 0;
#endif
}

EXPORT_KERNELS({"vectorLevel", vector_level})
