import type { Rows } from '../corpus/rows.js';
import type { HeldOutScore } from '../models/model.js';
import { findModel } from '../models/registry.js';
import type { JsonObject, Parameters } from '../models/tensors.js';

export function runModelTask({ kind, task, input }: { kind: string; task: string; input: unknown }): unknown {
  const run = findModel(kind).tasks?.[task];
  if (!run) throw new Error(`The model ${kind} has no task "${task}".`);
  return run(input as never);
}

export function scoreHeldOut(input: {
  kind: string;
  options: JsonObject;
  snapshot: Parameters;
  rows: Rows;
}): HeldOutScore {
  return findModel(input.kind).heldOutScore(input.snapshot, input.rows, input.options);
}
