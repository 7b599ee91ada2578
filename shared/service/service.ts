// What the cluster's services have in common: connections, health, waiting and stopping.
import { setTimeout as sleep } from 'node:timers/promises';
import { POINTER_KEY } from '../checkpoint/format.js';
import type { Job } from '../config/job.js';
import { InputError, messageOf, RunError } from '../errors.js';
import { TopicAdmin } from '../kafka/admin.js';
import { Brokers, type Retry, requireKafka } from '../kafka/brokers.js';
import { SourceChunks } from '../kafka/source-chunks.js';
import { activeKernelSet, warnOfSlowKernels } from '../kernels/load.js';
import { openStore } from '../storage/open.js';
import type { Store } from '../storage/store.js';
import { jsonLog, type Log } from '../telemetry/log.js';
import { type Dependency, retries, Telemetry } from '../telemetry/metrics.js';
import { serveTelemetry } from '../telemetry/server.js';
import { Pool } from '../threads/pool.js';
import { releaseMemory } from '../threads/release-memory.js';
import { retryingStore, withRetries } from './retry.js';

export type ServiceName = 'ingest' | 'worker' | 'coordinator' | 'stream-scores';

/** With the default drain, well inside the 30 s that Kubernetes grants after SIGTERM. */
const CLOSE_MS = 4000;
const RELEASE_MEMORY_MS = 20_000;
/** The longest that a loop sleeps, or a fetch waits, before it looks round again. */
export const TICK_MS = 250;

export function requireLocation({ checkpoint }: Job): string {
  if (checkpoint.location) return checkpoint.location;
  throw new InputError(
    'The job has no checkpoint.location. Give one that every service can reach, such as s3://bucket/prefix.',
  );
}

export interface ServiceSettings {
  /** For /metrics, /healthz and /readyz. */
  port?: number;
  host?: string;
  /** Asks the service to drain. */
  signal?: AbortSignal;
  log?: Log;
  /** Threads that the caller owns, in place of the service's own. */
  pool?: Pool;
}

/** Thrown by a wait that a stop has cut short. */
class Stopped extends Error {}

export class Service {
  readonly telemetry: Telemetry;
  readonly brokers: Brokers;
  readonly admin: TopicAdmin;
  readonly chunks: SourceChunks;
  readonly store: Store;
  /** Asked to stop, or done. */
  stopping = false;
  /** While set, a stop waits for retries, and fails if the work cannot be finished. */
  hasUnsavedWork = false;
  private closed = false;
  private threads: Pool | undefined;
  private readonly sleepers = new Set<() => void>();
  private fail: (error: unknown) => void = () => undefined;

  private constructor(
    name: ServiceName,
    readonly job: Job,
    store: Store,
    readonly log: Log,
    private readonly lentPool: Pool | undefined,
  ) {
    this.telemetry = new Telemetry(name);
    const { health } = this.telemetry;
    const counter = retries(this.telemetry);
    const retry = (dependency: Dependency): Retry => {
      const retrying = withRetries({
        outageMs: job.cluster.outageSeconds * 1000,
        isTrusted: dependency === 'registry',
        givesUp: () => this.closed || (this.stopping && !this.hasUnsavedWork),
        failed: (call, error) => {
          // One line an outage, and none before the start, whose failure is the last line anyway.
          const reason = `${dependency} is failing`;
          const known = health.whyNotReady();
          if (!known.includes(reason) && !known.includes('starting'))
            this.log.warn({ error: error.message }, `${reason}; retrying`);
          counter.inc({ dependency });
          health.report(call, reason);
          health.beat();
        },
        ended: (call) => health.clear(call),
      });
      return (call) => (this.closed ? Promise.reject(new Stopped()) : retrying(call));
    };
    this.brokers = new Brokers(requireKafka(job), retry('kafka'), job.cluster.sessionSeconds);
    this.admin = new TopicAdmin(this.brokers, (topic, settings) =>
      log.warn({ topic, settings }, 'Kafka refused some settings, so the topic has its defaults for them'),
    );
    this.chunks = new SourceChunks(this.brokers.options, retry('registry'));
    this.store = retryingStore(store, retry('store'));
  }

  /** Runs `main` until it returns, something fails for good, or it has drained. */
  static async run(
    name: ServiceName,
    job: Job,
    { port, host, signal, log = jsonLog(name), pool }: ServiceSettings,
    main: (service: Service) => Promise<void>,
  ): Promise<void> {
    requireKafka(job);
    const service = new Service(name, job, await openStore(requireLocation(job)), log, pool);
    const { telemetry } = service;
    const server = port === undefined ? undefined : await serveTelemetry(telemetry, port, host);
    const failure = new Promise<never>((_, reject) => {
      service.fail = reject;
    });
    const drain = (): void => {
      log.info({ signal: signal?.reason }, 'draining');
      service.stop();
      const late = new RunError(`The ${name} could not finish its work in time. The last checkpoint is intact.`);
      setTimeout(() => service.fail(late), 1000 * job.cluster.drainSeconds).unref();
    };
    if (signal?.aborted) drain();
    signal?.addEventListener('abort', drain);
    const work = async (): Promise<void> => {
      service.checkStop();
      const probe = name === 'stream-scores' ? service.store.get(POINTER_KEY) : service.store.checkWritable();
      await Promise.all([probe, service.admin.partitionsOf(service.brokers.options.topic)]);
      telemetry.health.started();
      log.info({ job: job.name, kernels: activeKernelSet(), port: server?.port }, 'started');
      warnOfSlowKernels((message) => log.warn({}, message));
      if (job.training.passes === undefined || name === 'stream-scores') service.repeat(() => service.tidy());
      await main(service);
    };
    try {
      await Promise.race([work(), failure]);
    } catch (error) {
      if (!service.stopping || service.hasUnsavedWork || error instanceof InputError) throw error;
      if (!(error instanceof Stopped))
        log.warn({ error: messageOf(error) }, 'stopped with work in hand; it will be redone');
    } finally {
      await service.close();
      server?.close();
    }
    log.info({ cpuSeconds: (process.cpuUsage().user + process.cpuUsage().system) / 1e6 }, 'stopped');
  }

  /** Started on first use, so that a service that waits for its turn costs little. */
  get pool(): Pool {
    if (this.lentPool) return this.lentPool;
    this.threads ??= new Pool(this.job.training.threads);
    return this.threads;
  }

  stop(): void {
    this.stopping = true;
    this.telemetry.health.report('stopping', 'stopping');
    this.wake();
  }

  /** Repeats `turn` beside the main loop until the service closes. Its failure ends the service. */
  repeat(turn: () => Promise<unknown>): void {
    const loop = async (): Promise<void> => {
      while (!this.closed) await turn();
    };
    loop().catch((error) => this.abort(error));
  }

  abort(error: unknown): void {
    this.fail(error);
  }

  /** Ends every `pause` early: there is news. */
  wake(): void {
    for (const sleeper of this.sleepers) sleeper();
  }

  /** For the main loop, when it has nothing to do. */
  pause(ms = TICK_MS): Promise<void> {
    this.telemetry.health.beat();
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        this.sleepers.delete(end);
        resolve();
      };
      const timer = setTimeout(end, ms);
      this.sleepers.add(end);
    });
  }

  /** For work that a stop should abandon: it then unwinds the service, which exits with 0. */
  checkStop(): void {
    this.telemetry.health.beat();
    if (this.stopping) throw new Stopped();
  }

  /** Polls until `look` finds something. `why` is logged once, if there is a wait. */
  async until<Found>(why: string, look: () => Promise<Found | undefined>, everyMs = TICK_MS): Promise<Found> {
    for (let polls = 0; ; polls++) {
      this.checkStop();
      const found = await look();
      if (found !== undefined) return found;
      if (polls === 0) this.log.info({}, why);
      await this.pause(everyMs);
    }
  }

  private async tidy(): Promise<void> {
    await sleep(RELEASE_MEMORY_MS, undefined, { ref: false });
    if (!this.stopping) await releaseMemory(this.threads);
  }

  private async close(): Promise<void> {
    this.closed = true;
    this.stop();
    const closing = Promise.all([this.brokers.close(), this.threads?.close()]);
    await Promise.race([closing, sleep(CLOSE_MS, undefined, { ref: false })]);
    this.store.close();
  }
}
