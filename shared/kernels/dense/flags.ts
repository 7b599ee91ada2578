// The flags and numbered choices that the dense kernels take.

export type Reals = Float32Array | Float64Array;

// Flags of a matrix product, to be joined with |. They match the enum in matrices.h.

/** The factor is stored transposed. */
export const TRANSPOSE_A = 1;
export const TRANSPOSE_B = 2;
/** Add to C instead of overwriting it. */
export const ADD = 4;
/** The factor, after any transposing, is triangular. Its other entries must be zero: only some are skipped. */
export const A_LOWER = 8;
export const A_UPPER = 16;
export const B_LOWER = 32;
export const B_UPPER = 64;
/** Only the lower triangle of C is wanted; the rest is left undefined. */
export const LOWER_ONLY = 128;

/** Covariance functions, in the order of the enum in entries.h. */
export const COVARIANCE_FAMILIES = ['squared-exponential', 'matern32', 'matern52'] as const;

/** The draws in each set of `sampleSoftmax`, as in links.h. */
export const SET_DRAWS = 16;

/** A layer's activations, in the order of the enum in layers.h. */
export const ACTIVATIONS = ['linear', 'relu', 'tanh'] as const;
