// What a worker's two feeds, bounded and endless, have in common.
import type { Lexicon, Rows } from '../../shared/corpus/rows.js';
import type { SharedValue } from '../../shared/memory/shared-value.js';
import type { StateDict } from '../../shared/memory/tensors.js';
import type { Sifted } from '../../shared/models/model.js';
import type { Cursor, Omitted, Range, UpdateBody, Work } from '../../shared/transport/messages.js';

/** Some rows of a larger set. */
export interface Pick {
  rows: Rows;
  indices: number[];
}

export interface Round {
  ranges: Range[];
  fresh: Pick[];
  replayed: Pick[];
  heldOut: number;
  skipped: number;
  omitted?: Omitted;
  unknownTokens: number;
  sifted?: Sifted;
  /** What an endless job's coordinator needs beside the sums. */
  extras?: Omit<UpdateBody, 'sums'>;
}

export interface Order {
  work: Work;
  /** By partition: where the round starts. */
  cursors: Map<number, Cursor>;
  rows: number;
  lexicon: SharedValue<Lexicon>;
  /** The announced snapshot; undefined if it has been pruned. */
  snapshot(): Promise<StateDict | undefined>;
  /** Tells the coordinator. It may be called again and again. */
  report(obstacle: Obstacle): Promise<void>;
}

/** What holds a round up, for the coordinator to mend. */
export type Obstacle = { kind: 'missing'; partition: number; from: number } | { kind: 'labels'; labels: string[] };

/** Where a worker's rounds come from. */
export interface Feed {
  /** Forgets what was read ahead. */
  seek(cursors: Map<number, Cursor>): void;
  /** A round; or else it has loaded or waited a little, and the caller looks at the news before it asks again. */
  next(order: Order): Promise<Round | undefined>;
  /** Before the worker exits. */
  finish(): Promise<void>;
}

export function pickAll(rows: Rows): Pick {
  return { rows, indices: Array.from({ length: rows.count }, (_, row) => row) };
}
