// Drives the classifier in one thread, without readers or checkpoints, and with any staleness.
import { allocateRows, selectRows, splitRows } from '#shared/corpus/rows';
import { mix, Random } from '#shared/math/random';
import { Arena } from '#shared/memory/arena';
import { gpc } from '#shared/models/gp/classifier';
import { addStatistics } from '#shared/models/statistics';

/** Rows from a list of [features, label, weight?]. */
export function tableRows(examples) {
  const rows = allocateRows(examples.length, 0, 0, examples[0][0].length);
  for (const [i, [features, label, weight = 1]] of examples.entries()) {
    rows.features.set(features, i * rows.width);
    [rows.labels[i], rows.weights[i], rows.hashes[i]] = [label, weight, mix(i, 1)];
  }
  return rows;
}

export function tableLexicon(width, classes) {
  const fields = Array.from({ length: width }, (_, d) => ({ name: `x${d}`, kind: 'number' }));
  return { terms: [], authors: [], labels: Array.from({ length: classes }, (_, c) => `c${c}`), fields };
}

function shuffled(rows, seed) {
  return selectRows(rows, new Random(seed).shuffle([...rows.labels.keys()]));
}

export class Loop {
  inFlight = [];

  static async start(rows, lexicon, { passes, endless = false, seed = 1, base, heldOut, ...options } = {}) {
    const sample = splitRows(shuffled(rows, seed), 20_000)[0];
    const loop = new Loop();
    loop.options = gpc.options.parse(options);
    loop.context = {
      options: loop.options,
      seed,
      lexicon,
      corpus: {
        endless,
        rows: rows.count,
        tokens: 0,
        passes,
        sample,
        heldOut: heldOut ?? sample,
        heldOutIsTraining: !heldOut,
      },
      threads: { map: (task, inputs) => Promise.all(inputs.map(gpc.tasks[task])) },
      memoryBytes: 2 ** 33,
    };
    loop.state = await gpc.start(loop.context, base);
    return loop;
  }

  static async train(rows, lexicon, { staleness = 1, drain = true, ...settings } = {}) {
    const loop = await Loop.start(rows, lexicon, settings);
    for (let pass = 0; !gpc.isDone(loop.state, [], loop.context); pass++) {
      await loop.learn(shuffled(rows, pass + 2), staleness);
      if (drain) await loop.drain();
    }
    await loop.drain();
    await gpc.settle(loop.state, loop.context);
    return loop;
  }

  async learn(rows, staleness = 1) {
    for (const round of splitRows(rows, gpc.pace(this.state, this.context).roundRows)) {
      this.inFlight.push(this.updateOf(round));
      await this.drain(staleness);
    }
  }

  updateOf(round) {
    const [snapshot, { shardRows }] = [this.snapshot(), gpc.pace(this.state, this.context)];
    const parts = splitRows(round, shardRows).map((shard) => gpc.localStep(snapshot, shard, this.options, new Arena()));
    return [addStatistics(parts), { snapshotMeta: snapshot.meta, rows: round.count, replayedRows: 0, round }];
  }

  async drain(left = 0) {
    while (this.inFlight.length > left) {
      const [sums, step] = this.inFlight.shift();
      const indices = { index: this.state.meta.step, snapshotIndex: step.snapshotMeta.step };
      await gpc.globalStep(this.state, sums, { ...step, ...indices }, this.context);
    }
  }

  grow(lexicon, terms = []) {
    const hasNewClass = lexicon.labels.length > this.context.lexicon.labels.length;
    this.context.lexicon = lexicon;
    gpc.grow(this.state, { terms, authors: [] }, this.context);
    // As on a cluster, where such updates are refused.
    if (hasNewClass) this.inFlight = this.inFlight.map(([, { round }]) => this.updateOf(round));
  }

  snapshot() {
    return gpc.snapshot(this.state, this.options);
  }

  trained() {
    return { kind: 'gpc', options: this.options, state: this.state, lexicon: this.context.lexicon };
  }

  score(rows) {
    return gpc.score(this.snapshot(), rows, this.options, this.context.lexicon);
  }

  evaluate(rows) {
    return gpc.summarise(gpc.measure(this.snapshot(), rows, this.options), this.trained());
  }
}
