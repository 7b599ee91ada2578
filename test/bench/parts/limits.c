// Prints one core's limits as JSON: float32 arithmetic in GFLOP/s, and reading and rewriting memory in GB/s.
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "simd.h"

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int count, char **arguments) {
  enum { CHAINS = 12, ROUNDS = 20000000, FLOATS = 1 << 27, TRIES = 5 };
  double arithmetic = 0, memory = 0, kept = 0;
  float *data = calloc(FLOATS, sizeof *data);
  for (int try = 0; try < TRIES; try++) {
    vf sums[CHAINS], factor = splat(0.5f * count), term = splat(count);
    for (int i = 0; i < CHAINS; i++) sums[i] = splat(i);
    double start = now();
    for (int round = 0; round < ROUNDS; round++) {
      for (int i = 0; i < CHAINS; i++) sums[i] = sums[i] * factor + term;
    }
    double rate = 2e-9 * LANES * CHAINS * ROUNDS / (now() - start);
    if (rate > arithmetic) arithmetic = rate;
    for (int i = 0; i < CHAINS; i++) kept += sums[i][0];
    start = now();
    for (size_t i = 0; i < FLOATS; i += LANES) store(data + i, load(data + i) + term);
    rate = 8e-9 * FLOATS / (now() - start);
    if (rate > memory) memory = rate;
    kept += data[try];
  }
  printf("{\"arithmetic\":%g,\"memory\":%g,\"kept\":%g}\n", arithmetic, memory, kept);
}
