// The coordinator's reading of the batch topic: all of it for a bounded job, and a warm-up for an endless one.

import type { Batch } from '../../shared/corpus/batch/batch.js';
import { Reservoir } from '../../shared/corpus/batch/reservoir.js';
import { Census } from '../../shared/corpus/vocabulary/census.js';
import { Numberings } from '../../shared/corpus/vocabulary/numberings.js';
import { Reader } from '../../shared/kafka/reader.js';
import { shareValue } from '../../shared/memory/shared-value.js';
import { type Service, TICK_MS } from '../../shared/service/service.js';
import { mapInOrder } from '../../shared/threads/in-order.js';
import { SAMPLE_ROWS } from '../../shared/training/start-up.js';
import {
  addOmitted,
  BatchChains,
  type ChainLink,
  countOmitted,
  type PartitionPlan,
} from '../../shared/transport/batches.js';
import type { Omitted } from '../../shared/transport/messages.js';
import { namesOf, type Run } from '../../shared/transport/run.js';
import type { Announcer } from './announcer.js';
import type * as tasks from './tasks.js';

const SAMPLE_MARGIN = 1.2;
export const HELD_OUT_ROWS = 2000;
const PROGRESS_EVERY_MS = 10_000;

export interface Survey {
  census: Census;
  sample: Batch;
  heldOut: Batch;
  /** Those not held out, before the vocabulary drops any. */
  rows: number;
  tokens: number;
  omitted: Omitted;
  plan: PartitionPlan[];
}

export class Surveyor {
  private readonly reader: Reader;

  constructor(
    private readonly service: Service,
    private readonly run: Run,
    private readonly announcer: Announcer,
  ) {
    this.reader = new Reader(service.brokers, namesOf(run).batches);
  }

  async survey(): Promise<Survey> {
    const { pool, job } = this.service;
    const { surveySlice } = pool.remote<typeof tasks>(new URL('./tasks.js', import.meta.url));
    const [census, sample, heldOut] = [new Census(), new Reservoir(SAMPLE_ROWS), new Reservoir(HELD_OUT_ROWS)];
    const [survey, numberings] = [shareValue(null), new Numberings()];
    const totals = { rows: 0, tokens: 0, omitted: { rejected: 0, passedOver: 0 } };
    const plan: PartitionPlan[] = this.run.starts.map(() => ({ blocks: [], links: [] }));
    let [seen, seenOffsets, firstSeenMs] = [0, 0, Infinity];
    const { starts, ends } = this.run;
    const offsets = ends?.reduce((sum, end, partition) => sum + end - starts[partition], 0) ?? 0;
    const { warmUpDocuments, warmUpSeconds } = job.cluster;
    const isWarm = async (): Promise<boolean> => {
      if (seen >= warmUpDocuments) await Promise.all(looking);
      return (
        firstSeenMs < Infinity && (seen >= warmUpDocuments || performance.now() - firstSeenMs > warmUpSeconds * 1000)
      );
    };
    const looking = new Set<Promise<unknown>>();
    const look = async (link: ChainLink): Promise<[ChainLink, tasks.Surveyed]> => {
      const { arrow, from, to, header } = link;
      seen += header.rows;
      seenOffsets += to - from;
      // Where the number of rows can be foreseen, those that later ones would displace are never taken.
      const foreseenThreshold = (2 ** 32 * SAMPLE_MARGIN * SAMPLE_ROWS) / ((offsets * seen) / seenOffsets);
      const sampleBelow = Math.min(sample.threshold, foreseenThreshold);
      const thresholds = { heldOutShare: this.run.job.heldOutShare, sampleBelow, heldOutBelow: heldOut.threshold };
      const surveying = surveySlice({ survey, slice: { arrow, from, to }, ...thresholds });
      looking.add(surveying);
      const part = await surveying;
      looking.delete(surveying);
      // Rows that are empty or held out are no start.
      if (this.run.reading.needs.content === 'text' ? part.tokens > 0 : part.rows > 0)
        firstSeenMs = Math.min(firstSeenMs, performance.now());
      if (part.gained) numberings.hear(part.gained, part.counts.terms);
      return [link, part];
    };
    const links = this.links(this.run.ends ? undefined : isWarm);
    for await (const [{ partition, from, to, offset, header }, part] of mapInOrder(links, 2 * pool.size, look)) {
      census.add(part.counts);
      sample.add(part.forSample);
      heldOut.add(part.forHeldOut);
      totals.rows += part.rows;
      totals.tokens += part.tokens;
      totals.omitted = addOmitted(totals.omitted, countOmitted([{ header, from, to }]));
      plan[partition].blocks.push([from, to, part.counts.rows]);
      plan[partition].links.push([from, to, offset]);
    }
    return { census, sample: sample.batch(), heldOut: heldOut.batch(), ...totals, plan };
  }

  /** Finds a bounded job's batches anew, after some went missing. The blocks, and so the order, stay. */
  async relocate(plan: PartitionPlan[]): Promise<PartitionPlan[]> {
    const found = plan.map(({ blocks }): PartitionPlan => ({ blocks, links: [] }));
    for await (const { partition, from, to, offset } of this.links()) found[partition].links.push([from, to, offset]);
    return found;
  }

  /** From the run's start to its end, or until there is enough. What is missing is asked for again. */
  private async *links(isEnough?: () => Promise<boolean>): AsyncGenerator<ChainLink> {
    const { service, run } = this;
    const chains = new BatchChains(this.reader, service.store);
    for (const [partition, at] of run.starts.entries()) chains.seek(partition, { at, batch: 0 });
    let loggedMs = performance.now();
    while (!(await isEnough?.())) {
      service.checkStop();
      if (!run.ends) this.announcer.surveyed(run.starts.map((_, partition) => chains.at(partition)));
      const open = [...run.starts.keys()].filter(
        (partition) => chains.at(partition) < (run.ends?.[partition] ?? Infinity),
      );
      if (open.length === 0) return;
      yield* await chains.read(open, TICK_MS);
      for (const partition of open)
        if (chains.isMissing(partition)) this.announcer.requestAgain(partition, chains.at(partition));
      if (performance.now() - loggedMs < PROGRESS_EVERY_MS) continue;
      loggedMs = performance.now();
      const records = run.starts.reduce((sum, start, partition) => sum + chains.at(partition) - start, 0);
      service.log.info({ records, partitions: open }, 'waiting for batches from ingest');
    }
  }
}
