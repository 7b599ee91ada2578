// Keeps one model's tensors inside another's state.
import type { Tensors } from '../../memory/tensors.js';

/** Renames a part's tensors so that they can sit among those of the whole. */
export function nest(part: string, tensors: Tensors): Tensors {
  return Object.fromEntries(Object.entries(tensors).map(([name, tensor]) => [`${part}_${name}`, tensor]));
}

export function unnest<Named extends Tensors>(part: string, tensors: Tensors): Named {
  const own = Object.entries(tensors).filter(([name]) => name.startsWith(`${part}_`));
  return Object.fromEntries(own.map(([name, tensor]) => [name.slice(part.length + 1), tensor])) as Named;
}

/** The same data, marked so that workers fetch it only when `revision` changes. */
export function atRevision(revision: number, tensors: Tensors): Tensors {
  return Object.fromEntries(Object.entries(tensors).map(([name, tensor]) => [name, { ...tensor, revision }]));
}
