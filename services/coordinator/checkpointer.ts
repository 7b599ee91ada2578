// A cluster job's checkpoints, and the quality figures that go into them.
import type { CheckpointWriter } from '../../shared/checkpoint/write.js';
import { decodeBatch } from '../../shared/corpus/batch/arrow.js';
import { Reservoir } from '../../shared/corpus/batch/reservoir.js';
import { countTokens } from '../../shared/corpus/rows.js';
import type { Tensors } from '../../shared/memory/tensors.js';
import type { HeldOutScore } from '../../shared/models/model.js';
import type { Service } from '../../shared/service/service.js';
import type { CoordinatorMetrics } from '../../shared/telemetry/metrics.js';
import type { UpdateBody, UpdateMessage } from '../../shared/transport/messages.js';
import { type ClusterPosition, heldOutTensor, type InitialState, resolveSamples } from './initial-state.js';
import { HELD_OUT_ROWS } from './survey.js';

/** The live figures are averages over about this many updates. */
const LIVE_MEMORY = 16;

/** Measures the model's quality and writes its checkpoints. */
export class Checkpointer {
  readonly heldOut = new Reservoir(HELD_OUT_ROWS);
  private readonly recent = { logProbability: 0, count: 0, unknownTokens: 0, tokens: 0 };
  /** The live score since the last point of the history. */
  private live: HeldOutScore = { logProbability: 0, count: 0 };
  private savedMs = performance.now();
  private readonly beganMs = performance.now();
  private trail: ClusterPosition['trail'];

  constructor(
    private readonly service: Service,
    private readonly initial: InitialState,
    private readonly writer: CheckpointWriter,
    private readonly metrics: CoordinatorMetrics,
  ) {
    this.heldOut.add(initial.heldOut);
    this.trail = initial.position.trail;
    const tokens = initial.sample.counts.reduce((sum, count) => sum + count, 0);
    if (tokens > 0) metrics.unknownWords.set(1 - countTokens(initial.learner.context.corpus.sample) / tokens);
  }

  observe({ live, unknownTokens, learned }: UpdateMessage, body: UpdateBody): void {
    for (const bytes of body.heldOut) this.heldOut.add(decodeBatch(bytes).batch);
    if (!this.initial.learner.context.corpus.endless) return;
    const { recent, metrics } = this;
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
    return performance.now() - this.savedMs >= this.service.job.checkpoint.everySeconds * 1000;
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

  /** Call between steps. It gives the cursors of the oldest checkpoint that is kept. */
  async save(
    moved: Pick<ClusterPosition, 'pass' | 'cursors' | 'planKey'>,
    tensors: Tensors,
    done: boolean,
  ): Promise<ClusterPosition['cursors']> {
    const { learner, position } = this.initial;
    const beganMs = performance.now();
    const score = await this.measure();
    const trail = [...this.trail, moved.cursors].slice(-this.service.job.checkpoint.keep);
    const meta: ClusterPosition = { ...position, ...moved, trail, seconds: this.seconds() };
    const trainer = { meta, tensors: { ...tensors, ...heldOutTensor(this.heldOut.batch()) } };
    const { version, bytes } = await this.writer.write(learner.checkpoint(trainer, done));
    this.trail = trail;
    this.savedMs = performance.now();
    this.metrics.checkpointed((this.savedMs - beganMs) / 1000);
    const { step, passes, documents } = learner.counters;
    this.service.log.info({ version, bytes, step, passes, documents, score, done }, 'checkpoint written');
    return trail[0];
  }

  private seconds(): number {
    return this.initial.position.seconds + (performance.now() - this.beganMs) / 1000;
  }
}
