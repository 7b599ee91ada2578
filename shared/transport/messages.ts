// What the services say to each other. docs/protocol.md explains the protocol.

import { bytesOf } from '../kernels/rows/index.js';
import { Arena } from '../memory/arena.js';
import { allocateUnpooled } from '../memory/buffer-pool.js';
import type { JsonObject } from '../memory/tensors.js';
import type { HeldOutScore, Pace, Sifted } from '../models/model.js';
import type { Statistics } from '../models/statistics.js';
import type { Tally } from '../models/tally.js';
import { fromWire, toWire } from './coarse.js';
import { decodeFrame, encodeFrame, type FrameArray } from './frame.js';

/** Arrays above this go through the store, with a pointer in Kafka: it is cheaper there, and needs no larger limit. */
export const MAX_INLINE_BYTES = 512 * 1024;

/** The control topic's partitions. Ingest's announcements are few, and carry no work. */
export const CHANNELS = { workers: 0, ingests: 1 } as const;

/** How far one partition has been learned. */
export type Cursor = {
  /** Endless: the next source offset. Bounded: rows done of this pass's shuffled order. */
  at: number;
  /** Endless: the offset in the batch topic at which to go on. */
  batch: number;
};

export interface Range {
  partition: number;
  from: number;
  to: Cursor;
}

/** The serials of a worker's latest updates that were seen, refused, and refused as stale; 0 for none. */
export interface Receipt {
  worker: string;
  seen: number;
  refused: number;
  stale: number;
}

export interface SnapshotNotice {
  /** Unique within the epoch. */
  serial: number;
  meta: JsonObject;
  /** A tensor is an immutable object in the store, or else the next array of the bundle. */
  parts: { name: string; shape: number[]; key?: string }[];
  /** Where the bundle is, unless it is the announcement's arrays. */
  bundleKey?: string;
  /** What has changed since that bundle, oldest first. */
  patchKeys: string[];
  lexiconKey: string;
}

/** What workers need, once there is a model. */
export interface Work {
  pass: number;
  cursors: Cursor[];
  receipts: Receipt[];
  snapshot: SnapshotNotice;
  /** Of one worker. */
  pace: Pace;
  /** Bounded: the index of the batches. */
  planKey?: string;
  /** Endless: the coordinator wants held-out rows whose priority is below this. */
  heldOutBelow?: number;
  /** Endless: the model takes no more classes, so rows of an unknown one are skipped. */
  labelsClosed?: boolean;
  /** Endless topic models, unless the job was begun by a release that had none of this. */
  living?: LivingWork;
  /** Endless: the epoch of the last rollback. What a worker remembers from before it is void. */
  rollbackEpoch?: number;
}

export type LivingWork = {
  dampsFloods: boolean;
  /** Workers screen new rows with the snapshot, and send the strangest. */
  screens: boolean;
};

/** Complete in itself: a listener needs only the latest. */
export interface Announcement {
  epoch: number;
  serial: number;
  /** For each partition, the source offset before which the model needs no batch. */
  sources: number[];
  /** Endless: how far the warm-up has read on each partition. Ingest's lead counts from there, if that is further. */
  surveyed?: number[];
  /** The latest request, on each partition that has had one, to ingest again from an offset. */
  reingests: { partition: number; from: number; id: string }[];
  /** The run's record has just been marked as done. */
  done?: boolean;
  work?: Work;
}

/** The part of an update that decides whether it is applied. */
export interface Claim {
  epoch: number;
  worker: string;
  /** From 1, for each worker. */
  serial: number;
  /** The serial of the snapshot that it was computed from. */
  snapshot: number;
  pass: number;
  ranges: Range[];
}

/** Of a stretch of the source topic: the records that gave no row. */
export interface Omitted {
  rejected: number;
  passedOver: number;
}

/** Names, each with the number of rows that hold it. */
export type NameRows = [name: string, rows: number][];

export interface UpdateMessage extends Claim {
  kind: 'update';
  learned: Tally;
  replayed: Tally;
  /** Counted in the first pass only. */
  heldOut: number;
  skipped: number;
  /** Endless: those of `skipped` that gave no row. */
  omitted?: Omitted;
  unknownTokens: number;
  /** Endless: the score of rows before they were learned from. */
  live?: HeldOutScore;
  /** With `Work.living`. What it set aside is part of `skipped`. */
  sifted?: Sifted;
  /** Where the body is, unless it is the message's one array. */
  bodyKey?: string;
}

export type WorkerMessage =
  | UpdateMessage
  /** The batches that follow this source offset are not in the batch topic. */
  | { kind: 'missing'; epoch: number; partition: number; from: number }
  /** A round waits for these classes to enter the lexicon. */
  | { kind: 'labels'; epoch: number; labels: string[] };

export interface UpdateBody {
  sums: Statistics;
  /** Endless: `terms` and `authors`, each the number of rows that hold a known name. */
  usage: Statistics;
  /** A category's name is its field's number, a colon and its value. */
  unknown: { terms: NameRows; authors: NameRows; categories?: NameRows };
  /** Endless: Arrow batches of held-out rows. */
  heldOut: Uint8Array[];
  /** Endless: an Arrow batch of the rows that the topics explain least, and the sum of their squared strangeness. */
  strange?: { arrow: Uint8Array; strangeness: number };
}

type Layout = [name: string, width: number | null][];
type BodyHeader = { sums: Layout; usage: Layout; unknown: UpdateBody['unknown']; strangeness?: number };

export function encodeBody(body: UpdateBody, allocate = allocateUnpooled): Uint8Array {
  const { sums, usage, unknown, heldOut, strange } = body;
  const arrays: FrameArray[] = [];
  const lay = (statistics: Statistics): Layout =>
    Object.entries(statistics).map(([name, statistic]) => {
      const { keys, width } = statistic;
      arrays.push(toWire(statistic, allocate), ...(keys ? [keys] : []));
      return [name, keys ? (width as number) : null];
    });
  const header: BodyHeader = { sums: lay(sums), usage: lay(usage), unknown, strangeness: strange?.strangeness };
  return encodeFrame(header, [...arrays, ...heldOut, ...(strange ? [strange.arrow] : [])], allocate);
}

/** Its statistics live in `bytes`, but word counts in the arena, where threads can add them. */
export function decodeBody(bytes: Uint8Array | undefined, arena = new Arena()): UpdateBody | undefined {
  const frame = decodeFrame<BodyHeader>(bytes);
  if (!frame) return undefined;
  const { header, arrays } = frame;
  const take = (layout: Layout): Statistics =>
    Object.fromEntries(
      layout.map(([name, width]) => {
        const sent = arrays.shift() as FrameArray;
        const data = fromWire(sent, () => bytesOf(arena.take(Float32Array, sent.length)));
        if (width === null) return [name, { data }];
        const keys = arrays.shift() as Uint32Array;
        return [name, { data, keys: data === sent ? keys : arena.copy(keys), width }];
      }),
    ) as Statistics;
  const { strangeness } = header;
  return {
    ...(strangeness !== undefined && { strange: { arrow: new Uint8Array(arrays.pop() as FrameArray), strangeness } }),
    sums: take(header.sums),
    usage: take(header.usage),
    unknown: header.unknown,
    heldOut: arrays.map((batch) => new Uint8Array(batch)),
  };
}
