// Tensors, and the state dictionary in which every model keeps its parameters.
import { sharedMemory } from '../kernels/memory/index.js';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json | undefined };
export type JsonObject = { [key: string]: Json | undefined };

export type Floats = Float32Array | Float64Array;
export type Numbers = Floats | Int32Array | Uint32Array;

/** A row-major array. */
export interface Tensor<Data extends Numbers = Numbers> {
  shape: number[];
  data: Data;
  /**
   * In a snapshot: while this stays the same, workers keep the copy they have, so a large tensor is copied or
   * uploaded only when the model says so. Without it the tensor is sent with every snapshot.
   */
  revision?: number;
  /** In a snapshot: a cluster's workers may get it rounded to three digits. */
  isCoarse?: boolean;
}

export type Tensors = Record<string, Tensor>;

/** The shape of every state and snapshot: small facts as JSON, and named tensors. It is stored as it is. */
export interface StateDict<Meta extends JsonObject = JsonObject, Named extends Tensors = Tensors> {
  meta: Meta;
  tensors: Named;
}

export interface NumbersType<Data extends Numbers> {
  new (length: number): Data;
  new (buffer: ArrayBufferLike, byteOffset?: number, length?: number): Data;
  readonly BYTES_PER_ELEMENT: number;
}

export function sizeOf(shape: number[]): number {
  return shape.reduce((product, length) => product * length, 1);
}

export function zeros<Data extends Numbers>(type: NumbersType<Data>, ...shape: number[]): Tensor<Data> {
  return { shape, data: new type(sizeOf(shape)) };
}

/**
 * Zeros that tasks on other threads can read and write in place. Shared memory is freed late, so keep and reuse
 * such a tensor instead of making one a step.
 */
export function sharedZeros<Data extends Numbers>(type: NumbersType<Data>, ...shape: number[]): Tensor<Data> {
  return { shape, data: new type(sharedMemory(sizeOf(shape) * type.BYTES_PER_ELEMENT)) };
}

export function isShared({ buffer }: ArrayBufferView): boolean {
  return buffer instanceof SharedArrayBuffer;
}

export function typeOf<Data extends Numbers>(data: Data): NumbersType<Data> {
  return data.constructor as NumbersType<Data>;
}

/** A copy with another length along the first axis; new rows are zero. */
export function withRows<Data extends Numbers>({ shape, data }: Tensor<Data>, rows: number): Tensor<Data> {
  const allocate = isShared(data) ? sharedZeros : zeros;
  const copy = allocate(typeOf(data), rows, ...shape.slice(1));
  copy.data.set(data.subarray(0, copy.data.length));
  return copy;
}

/** With zeros at one place of the last axis, which is lengthened if it ends before that. It may be the same tensor. */
export function withBlankColumn<Data extends Numbers>(tensor: Tensor<Data>, column: number, blank = 0): Tensor<Data> {
  const { shape, data } = tensor;
  const old = shape[shape.length - 1];
  const width = Math.max(old, column + 1);
  const allocate = isShared(data) ? sharedZeros : zeros;
  const result = width === old ? tensor : allocate(typeOf(data), ...shape.slice(0, -1), width);
  for (let row = 0; row * old < data.length; row++) {
    if (width > old) result.data.set(data.subarray(row * old, (row + 1) * old), row * width);
    result.data[row * width + column] = blank;
  }
  return result;
}
