// An ingest's or a worker's membership of a run.
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { InputError, RunError } from '../errors.js';
import { Group } from '../kafka/group.js';
import { Reader } from '../kafka/reader.js';
import { assignedPartitions } from '../telemetry/metrics.js';
import { decodeFrame, type Frame } from '../transport/frame.js';
import type { Announcement } from '../transport/messages.js';
import { CHANNELS } from '../transport/messages.js';
import { isDone, namesOf, pinTopic, RUN_KEY, type Run, type RunRecord, readRecord } from '../transport/run.js';
import type { Service } from './service.js';

const RUN_POLL_MS = 5000;
const START_POLL_MS = 500;
const LISTEN_WAIT_MS = 500;
/** Enough to reach the newest of several large announcements in one fetch. */
const LISTEN_BYTES = 8 * 2 ** 20;

/** An ingest's or a worker's part in a run: its partitions, and the coordinator's latest word. */
export class Member {
  news: Frame<Announcement> | undefined;
  private readonly group: Group;

  private constructor(
    private readonly service: Service,
    /** A coordinator that resumes may revise its reading. */
    public run: Run,
    role: keyof typeof CHANNELS,
  ) {
    const { brokers, job, log, telemetry } = service;
    const names = namesOf(run);
    const gauge = assignedPartitions(telemetry);
    const settings = { groupId: names[role], topic: names.batches, sessionSeconds: job.cluster.sessionSeconds };
    this.group = new Group(brokers, settings, {
      assigned: (partitions) => {
        gauge.set(partitions.length);
        if (partitions.length > 0) log.info({ partitions }, 'assigned');
        else log.info({}, `standing by: there are more ${role} than partitions`);
        service.wake();
      },
      failed: (error) => service.abort(error),
    });
    this.listen(new Reader(brokers, names.control), CHANNELS[role]);
    service.repeat(() => sleep(RUN_POLL_MS, undefined, { ref: false }).then(() => this.checkRun()));
  }

  /** Waits for the coordinator to set the run up. */
  static async join(service: Service, role: keyof typeof CHANNELS): Promise<Member> {
    const { store, job, log } = service;
    const look = async (): Promise<Run | undefined> => {
      const record = (await readRecord<RunRecord>(store, RUN_KEY))?.value;
      return record?.reading && (record as Run);
    };
    const run = await service.until('waiting for a coordinator to start the run', look, START_POLL_MS);
    if (run.topic !== job.kafka?.topic) {
      throw new InputError(
        `The run at ${store.location} reads the topic ${run.topic}, not ${job.kafka?.topic}. Give every service the same job file.`,
      );
    }
    stopIfDone(service, run);
    service.checkStop();
    pinTopic(service.brokers, run, store.location);
    log.info({ run: run.id }, 'joining');
    return new Member(service, run, role);
  }

  /** Those that the run knows of. */
  get partitions(): number[] {
    const count = this.news?.header.sources.length ?? 0;
    return (this.group.partitions ?? []).filter((partition) => partition < count);
  }

  private listen(reader: Reader, partition: number): void {
    let offset: number | undefined;
    this.service.repeat(async () => {
      if (offset === undefined) {
        const { low, high } = (await reader.spans())[partition];
        offset = Math.max(low, high - 1);
      }
      const [fetched] = await reader.fetch([{ partition, offset }], LISTEN_WAIT_MS, LISTEN_BYTES);
      offset = fetched.outOfRange ? undefined : fetched.next;
      for (const { value } of fetched.records.reverse()) {
        const frame = decodeFrame<Announcement>(value);
        if (!frame || !isNewer(frame.header, this.news?.header)) continue;
        const isNewEpoch = frame.header.epoch !== this.news?.header.epoch;
        if (isNewEpoch) await this.checkRun();
        this.news = frame;
        this.service.wake();
        if (frame.header.done) await this.checkRun();
      }
    });
  }

  private async checkRun(): Promise<void> {
    const { store } = this.service;
    const record = (await readRecord<RunRecord>(store, RUN_KEY))?.value;
    if (record?.id !== this.run.id)
      throw new RunError(`The run at ${store.location} was reset. Start this service again.`);
    stopIfDone(this.service, record);
    pinTopic(this.service.brokers, record, store.location);
    if (!isDeepStrictEqual(record.reading, this.run.reading)) this.run = record as Run;
  }
}

/** A deposed coordinator may still be announcing. */
function isNewer(heard: Announcement, known: Announcement | undefined): boolean {
  return !known || heard.epoch > known.epoch || (heard.epoch === known.epoch && heard.serial > known.serial);
}

export function stopIfDone(service: Service, run: RunRecord): void {
  if (service.stopping || !isDone(run, service.job.training.passes)) return;
  service.log.info({ passes: run.donePasses }, 'the job is done');
  service.stop();
}
