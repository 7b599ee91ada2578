// The batch topic. Ingest writes it at least once, so its readers skip repeats and notice gaps.

import type { Reader } from '../kafka/reader.js';
import type { Store } from '../storage/store.js';
import { decodeFrame } from './frame.js';
import type { Cursor, Omitted } from './messages.js';
import type { Slice } from './slice.js';

export interface BatchHeader {
  /** The source offsets [from, to) that it accounts for, even where it has no row. */
  from: number;
  to: number;
  rows: number;
  /** Offsets that went to the dead-letter topic. */
  rejected: number[];
  /** Offsets of tombstones, deletes and updates that are not learned from. */
  passedOver?: number[];
  /** The last request to ingest again that its writer had followed. */
  reingest?: string;
  /** Where the Arrow batch is, unless it is the message's one array. */
  key?: string;
}

/** A batch, less what was read before. */
export interface ChainLink extends Slice {
  partition: number;
  /** In the batch topic. */
  offset: number;
  header: BatchHeader;
}

export function addOmitted(a: Omitted | undefined, b: Omitted): Omitted {
  return { rejected: (a?.rejected ?? 0) + b.rejected, passedOver: (a?.passedOver ?? 0) + b.passedOver };
}

export function countOmitted(links: Pick<ChainLink, 'header' | 'from' | 'to'>[]): Omitted {
  const count = (kind: keyof Omitted): number =>
    links.reduce(
      (sum, { header, from, to }) => sum + (header[kind] ?? []).filter((at) => at >= from && at < to).length,
      0,
    );
  return { rejected: count('rejected'), passedOver: count('passedOver') };
}

/** What a batch is to a reader that has all source offsets before `at`. */
export function relate(at: number, { from, to }: Pick<BatchHeader, 'from' | 'to'>): 'repeat' | 'next' | 'gap' {
  if (to <= at) return 'repeat';
  return from <= at ? 'next' : 'gap';
}

/** In memory of its own, so that posting it to a thread copies nothing else. Undefined if its object is gone. */
export async function arrowOf(store: Store, header: BatchHeader, inline: unknown): Promise<Uint8Array | undefined> {
  const bytes = header.key ? (await store.get(header.key))?.bytes : (inline as Uint8Array);
  return bytes && (bytes.length === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes));
}

/** Reads each partition's batches as one unbroken chain of source offsets. */
export class BatchChains {
  private readonly chains = new Map<number, Cursor & { isBroken: boolean; isAtEnd: boolean }>();

  constructor(
    private readonly reader: Pick<Reader, 'fetch' | 'spans'>,
    private readonly store: Store,
  ) {}

  seek(partition: number, cursor: Cursor): void {
    this.chains.set(partition, { ...cursor, isBroken: false, isAtEnd: false });
  }

  /** The source offset reached. */
  at(partition: number): number {
    return this.chain(partition).at;
  }

  /** Whether the partition has been read to its end without finding what follows `at`, which it once held. */
  isMissing(partition: number): boolean {
    const { isBroken, isAtEnd } = this.chain(partition);
    return isBroken && isAtEnd;
  }

  async read(partitions: number[], waitMs: number, bytes?: number): Promise<ChainLink[]> {
    const places = partitions.map((partition) => ({ partition, offset: this.chain(partition).batch }));
    const links: ChainLink[] = [];
    for (const { partition, outOfRange, records, next, end } of await this.reader.fetch(places, waitMs, bytes)) {
      const chain = this.chain(partition);
      if (outOfRange) {
        Object.assign(chain, { batch: (await this.reader.spans())[partition].low, isBroken: true, isAtEnd: false });
        continue;
      }
      for (const { offset, value } of records) {
        const { header, arrays = [] } = decodeFrame<BatchHeader>(value) ?? {};
        if (!header) continue;
        const relation = relate(chain.at, header);
        if (relation === 'repeat') continue;
        const arrow = relation === 'next' ? await arrowOf(this.store, header, arrays[0]) : undefined;
        chain.isBroken = !arrow;
        if (!arrow) continue;
        links.push({ partition, offset, header, arrow, from: chain.at, to: header.to });
        chain.at = header.to;
      }
      Object.assign(chain, { batch: next, isAtEnd: next >= end });
    }
    return links;
  }

  private chain(partition: number): Cursor & { isBroken: boolean; isAtEnd: boolean } {
    const chain = this.chains.get(partition);
    if (!chain) throw new Error(`Partition ${partition} was read before a seek.`);
    return chain;
  }
}

/** A bounded job's index of one partition. */
export interface PartitionPlan {
  /** The units that are shuffled. They are source ranges, so they outlive the batches that first held them. */
  blocks: [from: number, to: number, rows: number][];
  /** Where those ranges are in the batch topic now. */
  links: [from: number, to: number, offset: number][];
}
