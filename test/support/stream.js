// An endless job on this thread, with no Kafka and no store: the worker's and the coordinator's own parts, in turns.

import { resolveSamples } from '#services/coordinator/initial-state';
import { Nursery } from '#services/coordinator/nursery';
import { grownRound } from '#services/coordinator/round-size';
import { Vocabulary } from '#services/coordinator/vocabulary';
import { Replay, reservoirOf } from '#services/worker/replay';
import { joinSifted, openStreamSlice } from '#services/worker/tasks';
import { checkJob } from '#shared/config/load';
import { encodeBatch } from '#shared/corpus/batch/arrow';
import { Reservoir } from '#shared/corpus/batch/reservoir';
import { chunkOfRecords } from '#shared/corpus/formats/chunk';
import { createParser } from '#shared/corpus/parse/parse';
import { countTokens, gatherRows } from '#shared/corpus/rows';
import { planReading } from '#shared/corpus/schema/reading';
import { Census, countBatch } from '#shared/corpus/vocabulary/census';
import { createResolver } from '#shared/corpus/vocabulary/resolve';
import { CopyWindow } from '#shared/math/near-copies';
import { shareValue } from '#shared/memory/shared-value';
import { addStatistics } from '#shared/models/statistics';
import { Learner } from '#shared/training/learner';
import { readingPlanOf } from '#shared/training/start-up';
import * as tasks from '#shared/training/tasks';
import { topicsOf } from './topic-words.js';

const pool = { remote: () => tasks };
const buffer = new SharedArrayBuffer(0);

export class Stream {
  offset = 0;
  window = new SharedArrayBuffer(CopyWindow.BYTES);

  /** `settings` are a job file's. The warm-up's records are not yet learned from, as on a cluster. */
  static async start(settings, warmUp) {
    const job = checkJob({ ...settings, cluster: { maxWaitSeconds: 86_400, ...settings.cluster } });
    const reading = await planReading(readingPlanOf(job), warmUp.slice(0, 100));
    const stream = Object.assign(new Stream(), { job, reading, parser: createParser(reading) });
    const [census, reservoir] = [new Census(), new Reservoir(20_000)];
    reservoir.add(stream.parse(warmUp));
    const sample = reservoir.batch();
    census.add(countBatch(sample));
    const { lexicon } = await census.lexicon(job.input);
    const samples = resolveSamples(lexicon, { sample, heldOut: new Reservoir(0).batch() });
    const corpus = { endless: true, rows: samples.sample.count, tokens: countTokens(samples.sample), ...samples };
    const identity = { model: job.model, seed: job.training.seed, source: { endless: true } };
    stream.replay = await Replay.load({ get() {} }, '', reservoirOf(job.cluster, 1, true));
    stream.sample = sample;
    return stream.follow(await Learner.start({ job: identity, reading, lexicon, corpus, pool }), {});
  }

  follow(learner, saved) {
    this.learner = learner;
    this.vocabulary = new Vocabulary({ job: this.job }, learner, this.sample, saved, this.reading);
    this.nursery = new Nursery(learner, learner.model.living, saved, this.job.cluster.dampFloods ?? true);
    return this;
  }

  /** Goes on from a copy of what a checkpoint would hold. */
  async restart() {
    await this.learner.settle();
    const tensors = { ...this.vocabulary.tensors(), ...this.nursery.tensors() };
    const checkpoint = this.learner.checkpoint({ meta: {}, tensors }, false);
    const state = { ...checkpoint.state, meta: JSON.parse(JSON.stringify(checkpoint.state.meta)) };
    this.follow(Learner.resume({ ...checkpoint, state }, this.learner.context.corpus, pool), tensors);
  }

  parse(records) {
    return this.parser(chunkOfRecords('stream', records, this.offset)).batch;
  }

  get roundRows() {
    const { learner, job } = this;
    const earned = learner.counters.documents * job.cluster.roundGrowth;
    return grownRound(learner.pace().roundRows, learner.context.corpus, earned, Infinity);
  }

  get lexicon() {
    const { lexicon } = this.learner.context;
    if (this.shared?.lexicon !== lexicon) this.shared = { lexicon, value: shareValue(lexicon) };
    return this.shared.value;
  }

  get history() {
    return this.learner.model.history(this.learner.trained);
  }

  async feed(records) {
    for (let at = 0; at < records.length; ) {
      const some = records.slice(at, at + this.roundRows);
      await this.round(this.parse(some));
      at += some.length;
      this.offset += some.length;
    }
    this.nursery.search(() => this.vocabulary.review(true), true);
    await this.learner.settle();
  }

  async round(batch) {
    const { learner, lexicon, replay, vocabulary } = this;
    const opened = openStreamSlice({
      slice: { arrow: encodeBatch(batch), from: 0, to: Infinity },
      lexicon,
      heldOutShare: 0,
      replayBelow: replay.threshold,
      heldOutBelow: 0,
      copies: this.job.cluster.dampFloods === false ? undefined : { window: this.window, partition: 0 },
      model: { kind: learner.model.kind, snapshot: learner.snapshot() },
    });
    const replayed = learner.pace().replay === false ? [] : replay.draw(opened.rows.count, lexicon);
    replay.add(opened.forReplay);
    const learned = await this.step(opened.rows, replayed);
    learner.counters.skipped += opened.skipped;
    vocabulary.observe(batch.count, { usage: {}, unknown: opened.unknown });
    const { sifted, strange } = joinSifted([opened]);
    this.nursery.observe({ sifted, learned }, { strange });
    this.nursery.search(() => vocabulary.review(true));
    vocabulary.review();
  }

  async step(fresh, replayed) {
    const { learner } = this;
    const { kind, options } = learner.trained;
    const snapshot = learner.snapshot();
    const [own, past] = [fresh, { ...gatherRows(replayed), isReplayed: true }].map(
      (rows) => rows?.count > 0 && tasks.stepShard({ kind, options, snapshot, rows, buffer }),
    );
    const learned = own?.tally ?? { rows: 0, tokens: 0, checksum: 0 };
    const sums = addStatistics([own, past].filter(Boolean).map((part) => part.sums));
    const snapshotMeta = structuredClone(snapshot.meta);
    await learner.apply({
      sums,
      learned,
      replayed: past?.tally,
      snapshotIndex: learner.counters.step,
      snapshotMeta,
      pass: 0,
    });
    return learned;
  }

  /** Replays this many rows, as idle workers do. */
  async rest(rows, factor = 2) {
    for (let done = 0, size; done < rows; done += size) {
      size = factor * this.roundRows;
      await this.step(undefined, this.replay.draw(size, this.lexicon, 'idle'));
    }
    await this.learner.settle();
  }

  rowsOf(records) {
    return createResolver(this.learner.context.lexicon)(this.parse(records));
  }

  completion(records) {
    const { model, context } = this.learner;
    const { logProbability, count } = model.heldOutScore(
      this.learner.snapshot(),
      this.rowsOf(records),
      context.options,
    );
    return logProbability / count;
  }

  score(records) {
    const { model, context } = this.learner;
    return model.score(this.learner.snapshot(), this.rowsOf(records), context.options, context.lexicon);
  }

  topics() {
    return topicsOf(this.learner.model, this.learner.trained);
  }
}
