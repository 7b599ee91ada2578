// Every metric's name and meaning. Dashboards and alerts depend on them: add, but never rename.
import { Counter, collectDefaultMetrics, exponentialBuckets, Gauge, Histogram, Registry } from 'prom-client';
import { activeKernelSet } from '../kernels/load.js';
import { Health } from './health.js';

const PREFIX = 'varistream_';
/** From 1 ms to four minutes. */
const SECONDS_BUCKETS = exponentialBuckets(0.001, 4, 10);
/** From 16 kB to 256 MB. */
const BYTES_BUCKETS = exponentialBuckets(2 ** 14, 4, 8);
const STALENESS_BUCKETS = [0, 1, 2, 4, 8, 12, 16];
/** prom-client's own gauges whose names break Prometheus' rules. */
const MISNAMED = ['handles', 'requests', 'resources'].map((what) => `nodejs_active_${what}_total`);

/** One process's metrics and health. */
export class Telemetry {
  readonly registry = new Registry();
  readonly health = new Health();

  constructor(service: 'ingest' | 'worker' | 'coordinator' | 'train' | 'scorer' | 'stream-scores') {
    this.gauge('info', 'Always 1; the labels name the service and its kernels.', ['service', 'kernels']).set(
      { service, kernels: activeKernelSet() },
      1,
    );
    this.computed('ready', '1 while /readyz answers 200.', () => Number(this.health.whyNotReady().length === 0));
  }

  /** CPU, memory and event-loop figures. They cost a timer, so only a process that is scraped collects them. */
  addProcessMetrics(): void {
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
    for (const name of MISNAMED) this.registry.removeSingleMetric(name);
  }

  /** Series for the `known` values of the label exist from the start, so that alerts see their first rise. */
  counter(name: string, help: string, label?: string, known: readonly string[] = []): Counter {
    const counter = new Counter({ ...this.named(name, help), labelNames: label ? [label] : [] });
    for (const value of known) counter.labels(value).inc(0);
    return counter;
  }

  gauge(name: string, help: string, labelNames: string[] = []): Gauge {
    return new Gauge({ ...this.named(name, help), labelNames });
  }

  /** A gauge with no series until it is set, for figures where 0 would be a lie. */
  lateGauge(name: string, help: string): Gauge {
    const gauge = this.gauge(name, help);
    gauge.remove();
    return gauge;
  }

  /** A gauge read at each scrape; it has no series while `read` gives undefined. */
  computed(name: string, help: string, read: () => number | undefined): void {
    const collect = (): void => {
      const value = read();
      if (value === undefined) gauge.remove();
      else gauge.set(value);
    };
    const gauge: Gauge = new Gauge({ ...this.named(name, help), collect });
  }

  histogram(name: string, help: string, buckets = SECONDS_BUCKETS): Histogram {
    return new Histogram({ ...this.named(name, help), buckets });
  }

  private named(name: string, help: string): { name: string; help: string; registers: Registry[] } {
    return { name: PREFIX + name, help, registers: [this.registry] };
  }
}

/** Of `ingest` and of local `train`. */
export class IngestMetrics {
  readonly documents: Counter;
  readonly tokens: Counter;
  /** By `reason`. */
  readonly rejects: Counter;
  readonly passedOver: Counter;
  readonly lost: Counter;

  constructor(telemetry: Telemetry) {
    this.documents = telemetry.counter('ingested_documents_total', 'Documents read into batches.');
    this.tokens = telemetry.counter('ingested_tokens_total', 'Tokens read into batches.');
    this.rejects = telemetry.counter('rejected_records_total', 'Records that could not be read.', 'reason');
    this.passedOver = telemetry.counter(
      'passed_over_records_total',
      'Sound records with no row to learn from.',
      'reason',
      ['tombstone', 'delete', 'update'],
    );
    this.lost = lostRecords(telemetry);
  }
}

/** Of `coordinator` and of local `train`. */
export class TrainingMetrics {
  readonly stepSeconds: Histogram;
  readonly staleness: Histogram;
  readonly quality: Gauge;
  readonly unknownWords: Gauge;
  readonly terms: Gauge;
  private readonly passes: Gauge;
  private readonly checkpointSeconds: Histogram;
  private readonly totals: Record<'step' | 'documents' | 'tokens' | 'replayedDocuments', Counter>;
  private latest: Progress | undefined;
  private saved: { atMs: number; documents: number } | undefined;

  constructor(telemetry: Telemetry) {
    this.totals = {
      step: telemetry.counter('steps_total', 'Global steps taken by this process.'),
      documents: telemetry.counter('documents_total', 'Documents learned from by this process.'),
      tokens: telemetry.counter('tokens_total', 'Tokens learned from by this process.'),
      replayedDocuments: telemetry.counter('replayed_documents_total', 'Past documents mixed into rounds again.'),
    };
    this.passes = telemetry.gauge('passes', 'Whole passes over the input.');
    this.stepSeconds = telemetry.histogram('step_duration_seconds', 'Time of a global step.');
    this.staleness = telemetry.histogram('staleness_steps', "Age of an applied update's snapshot.", STALENESS_BUCKETS);
    this.quality = telemetry.lateGauge('quality_nats', 'Log probability of unseen data, a word or a row.');
    this.unknownWords = telemetry.lateGauge('unknown_word_ratio', 'Share of recent tokens outside the vocabulary.');
    this.terms = telemetry.lateGauge('vocabulary_terms', 'Terms in the vocabulary.');
    this.checkpointSeconds = telemetry.histogram('checkpoint_duration_seconds', 'Time to write a checkpoint.');
    telemetry.computed(
      'checkpoint_age_seconds',
      'Time since the last checkpoint, or since training began or resumed.',
      () => this.saved && (performance.now() - this.saved.atMs) / 1000,
    );
    telemetry.computed(
      'unsaved_documents',
      'Documents learned from since the last checkpoint.',
      () => this.saved && this.latest && this.latest.documents - this.saved.documents,
    );
  }

  /** Call with the learner's counters before the first step, and after each. */
  progress(counters: Progress): void {
    const before = this.latest ?? counters;
    for (const name of ['step', 'documents', 'tokens', 'replayedDocuments'] as const) {
      this.totals[name].inc(counters[name] - before[name]);
    }
    this.passes.set(counters.passes);
    this.latest = { ...counters };
    this.saved ??= { atMs: performance.now(), documents: counters.documents };
  }

  checkpointed(seconds: number): void {
    this.checkpointSeconds.observe(seconds);
    this.saved = { atMs: performance.now(), documents: this.latest?.documents ?? 0 };
  }
}

type Progress = Record<'step' | 'passes' | 'documents' | 'tokens' | 'replayedDocuments', number>;

export class CoordinatorMetrics extends TrainingMetrics {
  readonly leader: Gauge;
  readonly epoch: Gauge;
  readonly updateBytes: Histogram;
  readonly refused: Counter;
  readonly lag: Gauge;
  readonly reingests: Counter;
  readonly topicEvents: Counter;
  readonly setAside: Counter;
  readonly freeSlots: Gauge;
  readonly subjectWaiting: Gauge;

  constructor(telemetry: Telemetry) {
    super(telemetry);
    this.leader = telemetry.gauge('leader', '1 while this coordinator holds the lease.');
    this.epoch = telemetry.lateGauge('epoch', 'How many times the lease has been claimed.');
    this.updateBytes = telemetry.histogram('update_size_bytes', 'Size of an accepted update.', BYTES_BUCKETS);
    const reasons = ['epoch', 'position', 'stale', 'unreadable'];
    this.refused = telemetry.counter('refused_updates_total', 'Updates that were not applied.', 'reason', reasons);
    this.lag = telemetry.gauge('lag_records', 'Records that the model has yet to learn from.', ['partition']);
    this.reingests = telemetry.counter('reingests_total', 'Requests to ingest missing batches again.');
    const kinds = ['birth', 'change', 'retirement', 'flood'];
    this.topicEvents = telemetry.counter('topic_events_total', 'Events among the topics.', 'kind', kinds);
    const causes = ['strange', 'copy'];
    this.setAside = telemetry.counter(
      'set_aside_documents_total',
      'Documents left out to protect topics.',
      'reason',
      causes,
    );
    this.freeSlots = telemetry.lateGauge('free_topic_slots', 'Spare slots that no topic has taken yet.');
    this.subjectWaiting = telemetry.lateGauge('subject_waiting', '1 while a new subject finds no slot.');
  }
}

export class WorkerMetrics {
  readonly documents: Counter;
  readonly roundSeconds: Histogram;
  readonly rewinds: Counter;
  readonly snapshotBytes: Counter;

  constructor(telemetry: Telemetry) {
    this.documents = telemetry.counter('worker_documents_total', 'Documents sent in updates, applied or not.');
    this.roundSeconds = telemetry.histogram('round_duration_seconds', "Time of a round's local steps.");
    const reasons = ['epoch', 'refusal', 'reassignment', 'timeout'];
    this.rewinds = telemetry.counter('rewinds_total', "Returns to the model's position.", 'reason', reasons);
    this.snapshotBytes = telemetry.counter('snapshot_fetched_bytes_total', 'Snapshot parts read from the store.');
  }
}

/** Of `ingest` and `stream-scores`. */
export function lostRecords(telemetry: Telemetry): Counter {
  return telemetry.counter('lost_records_total', 'Offsets that retention removed before they were read.');
}

/** Of `ingest` and `worker`. */
export function assignedPartitions(telemetry: Telemetry): Gauge {
  return telemetry.gauge('assigned_partitions', 'Partitions that this process serves; 0 on standby.');
}

const DEPENDENCIES = ['kafka', 'store', 'registry'] as const;
export type Dependency = (typeof DEPENDENCIES)[number];

/** Of every cluster service. */
export function retries(telemetry: Telemetry): Counter {
  return telemetry.counter('retries_total', 'Failed calls that were tried again.', 'dependency', DEPENDENCIES);
}
