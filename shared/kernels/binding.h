// Node-API glue. A kernel takes the same arguments as its TypeScript twin: a few in order, or many by name in one
// object. It reads them through the checked getters below, and touches no memory before READY.
#pragma once
#define NAPI_VERSION 8
#include <node_api.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#if defined(__x86_64__)
#include <xmmintrin.h>
#endif
#if defined(__linux__)
#include <sys/mman.h>
#endif

enum { MAX_ARGUMENTS = 32, MAX_BUFFERS = 32 };

typedef struct {
  napi_env env;
  napi_value arguments[MAX_ARGUMENTS];
  size_t next;
  const char *name; // of the argument being read, where they come by name
  size_t length; // of the array read last
  void *buffers[MAX_BUFFERS];
  size_t buffer_count;
  char error[160];
} Call;

typedef struct {
  const char *name;
  double (*run)(Call *);
} Kernel;

static inline void require(Call *call, bool holds, const char *message) {
  if (holds || call->error[0]) return;
  if (call->name) snprintf(call->error, sizeof call->error, "argument %s: %s", call->name, message);
  else snprintf(call->error, sizeof call->error, "argument %zu: %s", call->next, message);
}

// next_f32(ARG(priors), topics) reads the property `priors` of the one argument.
#define ARG(property) (call->name = #property, call)

static inline napi_value peek_value(Call *call) {
  if (!call->name) return call->arguments[call->next];
  napi_value value = NULL;
  napi_get_named_property(call->env, call->arguments[0], call->name, &value);
  return value;
}

static inline napi_value next_value(Call *call) {
  napi_value value = peek_value(call);
  call->next++;
  return value;
}

#define READY(call) \
  if ((call)->error[0]) return 0

static inline double next_number(Call *call) {
  double value = 0;
  napi_status status = napi_get_value_double(call->env, next_value(call), &value);
  require(call, status == napi_ok, "expected a number");
  return value;
}

static inline size_t next_size(Call *call) {
  double value = next_number(call);
  bool fits = value >= 0 && value <= INT32_MAX && value == (double)(size_t)value;
  require(call, fits, "expected a size");
  return fits ? (size_t)value : 0;
}

static inline void *next_array(Call *call, napi_typedarray_type wanted, size_t least) {
  napi_typedarray_type type;
  void *data = NULL;
  call->length = 0;
  napi_status status = napi_get_typedarray_info(call->env, next_value(call), &type, &call->length, &data, NULL, NULL);
  require(call, status == napi_ok && type == wanted, "wrong kind of typed array");
  require(call, call->length >= least, "array is too short");
  if (call->error[0]) call->length = 0;
  return data;
}

#define next_f32(call, least) ((float *)next_array(call, napi_float32_array, least))
#define next_f64(call, least) ((double *)next_array(call, napi_float64_array, least))
#define next_bytes(call, least) ((uint8_t *)next_array(call, napi_uint8_array, least))
#define next_u32(call, least) ((uint32_t *)next_array(call, napi_uint32_array, least))
#define next_i32(call, least) ((int32_t *)next_array(call, napi_int32_array, least))

static inline void require_below(Call *call, const uint32_t *indices, size_t count, size_t limit) {
  if (call->error[0] || count == 0) return;
  uint32_t largest = 0;
  for (size_t i = 0; i < count; i++) largest = indices[i] > largest ? indices[i] : largest;
  require(call, largest < limit, "index out of range");
}

// Checks the `rows + 1` offsets of a list column with `limit` values; returns the longest list's length.
static inline size_t require_offsets(Call *call, const uint32_t *offsets, size_t rows, size_t limit) {
  if (call->error[0]) return 0;
  size_t longest = 0;
  bool rising = true;
  for (size_t i = 0; i < rows; i++) {
    rising &= offsets[i] <= offsets[i + 1];
    if (offsets[i + 1] - offsets[i] > longest) longest = offsets[i + 1] - offsets[i];
  }
  require(call, rising && offsets[rows] <= limit, "offsets out of range");
  return call->error[0] ? 0 : longest;
}

// For the whole huge pages within the range. The system is free to ignore it.
static inline void advise_huge_pages(__attribute__((unused)) void *start, __attribute__((unused)) size_t bytes) {
#if defined(MADV_HUGEPAGE)
  const uintptr_t page = 1 << 21, first = ((uintptr_t)start + page - 1) & -page, end = ((uintptr_t)start + bytes) & -page;
  if (first < end) madvise((void *)first, end - first, MADV_HUGEPAGE);
#endif
}

// Uninitialised working memory on a cache line, freed when the kernel returns. Ask before a READY.
static inline void *scratch(Call *call, size_t bytes) {
  if (call->error[0]) return NULL;
  void *buffer = call->buffer_count < MAX_BUFFERS ? malloc(bytes + 64) : NULL;
  require(call, buffer != NULL, "out of memory");
  if (!buffer) return NULL;
  call->buffers[call->buffer_count++] = buffer;
  advise_huge_pages(buffer, bytes);
  return (void *)(((uintptr_t)buffer + 63) & ~(uintptr_t)63);
}

static inline napi_value invoke_kernel(napi_env env, napi_callback_info info) {
  Call call = {.env = env};
  size_t count = MAX_ARGUMENTS;
  void *kernel;
  napi_get_cb_info(env, info, &count, call.arguments, NULL, &kernel);
#if defined(__x86_64__)
  // Subnormal floats are slow and carry nothing we need: flush them to zero for this call only.
  unsigned mode = _mm_getcsr();
  _mm_setcsr(mode | 0x8040);
#endif
  double value = ((const Kernel *)kernel)->run(&call);
#if defined(__x86_64__)
  _mm_setcsr(mode);
#endif
  for (size_t i = 0; i < call.buffer_count; i++) free(call.buffers[i]);
  napi_value result = NULL;
  if (call.error[0]) {
    char message[224];
    snprintf(message, sizeof message, "kernel %s, %s", ((const Kernel *)kernel)->name, call.error);
    napi_throw_range_error(env, NULL, message);
  } else {
    napi_create_double(env, value, &result);
  }
  return result;
}

// Once in a family: EXPORT_KERNELS({"twinName", c_function}, ...)
#define EXPORT_KERNELS(...)                                                                                       \
  static const Kernel KERNELS[] = {__VA_ARGS__};                                                                  \
  NAPI_MODULE_INIT() {                                                                                            \
    for (size_t i = 0; i < sizeof KERNELS / sizeof *KERNELS; i++) {                                               \
      napi_value function;                                                                                        \
      napi_create_function(env, KERNELS[i].name, NAPI_AUTO_LENGTH, invoke_kernel, (void *)&KERNELS[i], &function); \
      napi_set_named_property(env, exports, KERNELS[i].name, function);                                           \
    }                                                                                                             \
    return exports;                                                                                               \
  }
