const tensor = (data, ...shape) => ({ shape, data });

/** A checkpoint with every kind of content, whose `weights` all equal its step. */
export function sampleCheckpoint(step = 1, { done = true, weights = 6 } = {}) {
  return {
    job: { model: { kind: 'sample', topics: 3 }, input: {}, seed: 1, heldOutShare: 0.02, source: { rows: 9 } },
    kernels: 'portable',
    done,
    counters: { step, documents: 10 * step },
    history: [{ step, heldOutScore: -7.25 }],
    reading: { text: 'body' },
    lexicon: {
      terms: ['\ufeffmark', '', '__proto__', '语言', '🙂'],
      authors: [],
      labels: ['yes', 'no'],
      fields: [{ name: 'colour', kind: 'category', categories: ['red'] }],
    },
    state: {
      meta: { rate: 0.1 + 0.2, nested: { list: [1, null] } },
      tensors: {
        weights: tensor(new Float32Array(weights).fill(step), weights),
        'class/0/mean': { ...tensor(Float64Array.of(1e-300, -0, Math.PI, 4), 2, 2), revision: 7 },
        class_0_mean: tensor(Int32Array.of(-1), 1),
        '../none': tensor(new Uint32Array(0), 0, 3),
      },
    },
    trainer: { meta: { cursor: 4 }, tensors: { order: tensor(Uint32Array.of(9, 2 ** 32 - 1, 0).subarray(1), 2) } },
  };
}
