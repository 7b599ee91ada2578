// Kernels take a few arguments in order, or many by name.

/** The arguments that every local step of a topic model takes, for a table of rates that is used as it is given. */
export function plainShard({ topics, rates, offsets, places, counts }) {
  const keys = new Uint32Array(rates.length / topics).map((_, w) => w);
  const totals = new Float64Array(topics).fill(1);
  return { topics, unscaled: rates, totals, scale: 1, eta: 0, geometric: 0, keys, offsets, places, counts };
}

/** `call` is a list of arguments or an object of named ones. */
export function callKernel(kernel, call) {
  return Array.isArray(call) ? kernel(...call) : kernel(call);
}
