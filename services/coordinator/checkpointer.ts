// A cluster job's checkpoints, and the quality figures that go into them.

import { warningsOf } from '../../shared/checkpoint/warnings.js';
import type { CheckpointWriter } from '../../shared/checkpoint/write.js';
import { decodeBatch } from '../../shared/corpus/batch/arrow.js';
import { Reservoir } from '../../shared/corpus/batch/reservoir.js';
import { countTokens } from '../../shared/corpus/rows.js';
import type { Tensors } from '../../shared/memory/tensors.js';
import type { HeldOutScore } from '../../shared/models/model.js';
import type { Service } from '../../shared/service/service.js';
import type { CoordinatorMetrics } from '../../shared/telemetry/metrics.js';
import { addOmitted } from '../../shared/transport/batches.js';
import type { UpdateBody, UpdateMessage } from '../../shared/transport/messages.js';
import { type ClusterPosition, type InitialState, resolveSamples, tensorOfBatch } from './initial-state.js';
import { HELD_OUT_ROWS } from './survey.js';
import { TopicNews } from './topic-news.js';

/** The live figures are averages over about this many updates. */
const LIVE_MEMORY = 16;
/** A new model is first saved after it has learned for this long, and then at doubling intervals, so scorers can start. */
const FIRST_SAVE_SECONDS = 2;
/** A birth or a flood brings the next checkpoint forward, to this long after the last. */
const NEWS_SECONDS = 2;
const WARN_EVERY_MS = 600_000;

/** Measures the model's quality and writes its checkpoints. */
export class Checkpointer {
  readonly heldOut = new Reservoir(HELD_OUT_ROWS);
  private readonly recent = { logProbability: 0, count: 0, unknownTokens: 0, tokens: 0 };
  /** The live score since the last point of the history. */
  private live: HeldOutScore = { logProbability: 0, count: 0 };
  private savedMs = performance.now();
  private readonly beganMs = performance.now();
  private trail: ClusterPosition['trail'];
  private earlySeconds: number;
  private hasLearned = false;
  private warnings: string[];
  private readonly news: TopicNews;
  /** By a warning's wording, without its figures and examples. */
  private readonly warnedMs = new Map<string, number>();

  constructor(
    private readonly service: Service,
    private readonly initial: InitialState,
    private readonly writer: CheckpointWriter,
    private readonly metrics: CoordinatorMetrics,
  ) {
    this.heldOut.add(initial.heldOut);
    this.trail = initial.position.trail;
    this.news = new TopicNews(initial.learner, service.log, metrics);
    this.earlySeconds = initial.learner.counters.step === 0 ? FIRST_SAVE_SECONDS : Infinity;
    this.warnings = warningsOf(initial.learner.checkpoint({ meta: initial.position, tensors: {} }, false));
    const tokens = initial.sample.counts.reduce((sum, count) => sum + count, 0);
    if (tokens > 0) metrics.unknownWords.set(1 - countTokens(initial.learner.context.corpus.sample) / tokens);
  }

  observe({ live, unknownTokens, learned, omitted, sifted }: UpdateMessage, body: UpdateBody): void {
    const { position } = this.initial;
    if (omitted && position.omitted) position.omitted = addOmitted(position.omitted, omitted);
    const { strange = 0, copies = 0 } = position.setAside ?? {};
    if (sifted) position.setAside = { strange: strange + sifted.setAside, copies: copies + sifted.copies };
    if (!this.hasLearned && this.earlySeconds < this.service.job.checkpoint.everySeconds)
      this.savedMs = performance.now();
    this.hasLearned = true;
    for (const bytes of body.heldOut) this.heldOut.add(decodeBatch(bytes).batch);
    if (!this.initial.learner.context.corpus.endless) return;
    const { recent, metrics } = this;
    metrics.setAside.inc({ reason: 'strange' }, sifted?.setAside ?? 0);
    metrics.setAside.inc({ reason: 'copy' }, sifted?.copies ?? 0);
    const score = live && Number.isFinite(live.logProbability) ? live : { logProbability: 0, count: 0 };
    const latest = { ...score, unknownTokens, tokens: learned.tokens + unknownTokens };
    for (const name of Object.keys(recent) as (keyof typeof recent)[])
      recent[name] = recent[name] * (1 - 1 / LIVE_MEMORY) + latest[name];
    this.live = {
      logProbability: this.live.logProbability + score.logProbability,
      count: this.live.count + score.count,
    };
    if (recent.count > 0) metrics.quality.set(recent.logProbability / recent.count);
    if (recent.tokens > 0) metrics.unknownWords.set(recent.unknownTokens / recent.tokens);
  }

  get isDue(): boolean {
    const seconds = Math.min(this.earlySeconds, this.service.job.checkpoint.everySeconds);
    return performance.now() - this.savedMs >= 1000 * Math.min(seconds, this.news.isWaiting ? NEWS_SECONDS : Infinity);
  }

  /** Logs the last checkpoint's warnings, unless one like it was logged within `quietMs`. */
  warn(quietMs = 0): void {
    for (const warning of this.warnings) {
      const wording = warning.replace(/\(.*?\)|[\d.]+/g, '');
      if (performance.now() - (this.warnedMs.get(wording) ?? -Infinity) < quietMs) continue;
      this.warnedMs.set(wording, performance.now());
      this.service.log.warn({ warning }, 'about the model');
    }
  }

  /** Settles the model, and adds a point to its history: the live score of a stream, or else the held-out score. */
  async measure(): Promise<number | undefined> {
    const { learner, sample } = this.initial;
    const { corpus, lexicon } = learner.context;
    if (corpus.endless) Object.assign(corpus, resolveSamples(lexicon, { sample, heldOut: this.heldOut.batch() }));
    await learner.settle();
    const score = corpus.endless ? this.live.logProbability / this.live.count : await learner.heldOutScore();
    this.live = { logProbability: 0, count: 0 };
    if (score === undefined || !Number.isFinite(score)) return undefined;
    if (learner.history.at(-1)?.step !== learner.counters.step) learner.record(score, this.seconds());
    if (!corpus.endless) this.metrics.quality.set(score);
    return score;
  }

  /** Call between steps. It gives the cursors of the oldest recent checkpoint. */
  async save(
    moved: Pick<ClusterPosition, 'pass' | 'cursors' | 'planKey'>,
    tensors: Tensors,
    done: boolean,
  ): Promise<ClusterPosition['cursors']> {
    const { learner, position } = this.initial;
    const beganMs = performance.now();
    const score = await this.measure();
    this.news.stamp();
    const trail = [...this.trail, moved.cursors].slice(-this.service.job.checkpoint.keep);
    const meta: ClusterPosition = { ...position, ...moved, trail, seconds: this.seconds() };
    const trainer = { meta, tensors: { ...tensors, heldOut: tensorOfBatch(this.heldOut.batch()) } };
    const checkpoint = learner.checkpoint(trainer, done);
    const { version, bytes } = await this.writer.write(checkpoint);
    if (this.hasLearned) this.earlySeconds *= 2;
    this.trail = trail;
    this.savedMs = performance.now();
    this.metrics.checkpointed((this.savedMs - beganMs) / 1000);
    const { step, passes, documents } = learner.counters;
    this.service.log.info({ version, bytes, step, passes, documents, score, done }, 'checkpoint written');
    this.news.tell();
    const note = done ? learner.model.closingNote?.(learner.trained) : undefined;
    if (note) this.service.log.info({ note }, 'about the model');
    this.warnings = warningsOf(checkpoint);
    if (step > 0 && !done) this.warn(WARN_EVERY_MS);
    return trail[0];
  }

  private seconds(): number {
    return this.initial.position.seconds + (performance.now() - this.beganMs) / 1000;
  }
}
