// From instances' scores to their bags'.
import { allocateRows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import type { JsonObject } from '../../memory/tensors.js';
import { labelRow, measureLabels, summariseLabels } from '../classify/figures.js';
import type { GroupTally, ScoredRow } from '../model.js';

interface Bag {
  label: string | null;
  rows: number;
  weight: number;
  /** Σ log(1 − p) */
  logNone: number;
  strongest: { id: string; probability: number };
}

export function mixedBag(name: string): InputError {
  return new InputError(
    `The rows of bag ${JSON.stringify(name)} have different labels. Give every row the label of its bag, ` +
      'or name another column with --group-column.',
  );
}

export class BagTally implements GroupTally {
  readonly bags = new Map<string, Bag>();

  /** `trainingCounts` are of bags, by label. */
  constructor(
    private readonly labels: string[],
    private readonly positive: number,
    private readonly trainingCounts: Float64Array,
  ) {}

  add({ id, label, weight, score, group: name = '' }: ScoredRow): void {
    const probability = (score.probabilities as Record<string, number>)[this.labels[this.positive]];
    const bag = this.bags.get(name) ?? { label, rows: 0, weight: 0, logNone: 0, strongest: { id, probability } };
    if (bag.label !== label) throw mixedBag(name);
    bag.weight += (weight - bag.weight) / ++bag.rows;
    bag.logNone += Math.log1p(-probability);
    if (probability > bag.strongest.probability) bag.strongest = { id, probability };
    this.bags.set(name, bag);
  }

  /** [2], by label */
  private byLabel(negative: number, positive: number): number[] {
    return this.positive === 1 ? [negative, positive] : [positive, negative];
  }

  /** Eq. 34: 1 − ∏(1 − p). */
  private chances({ logNone }: Bag): number[] {
    return this.byLabel(Math.exp(logNone), -Math.expm1(logNone));
  }

  *results(): Generator<JsonObject> {
    for (const [name, bag] of this.bags) {
      const verdict = labelRow(Float64Array.from(this.chances(bag)), 0, this.labels);
      yield { bag: name, ...verdict, rows: bag.rows, strongest: bag.strongest };
    }
  }

  summarise(): JsonObject {
    const bags = [...this.bags.values()];
    const rows = allocateRows(bags.length, 0, 0, 0);
    rows.labels.set(bags.map(({ label }) => this.labels.indexOf(label as string)));
    rows.weights.set(bags.map(({ weight }) => weight));
    const figures = (chances: number[]): JsonObject =>
      summariseLabels(measureLabels(Float64Array.from(chances), 2, rows), this.labels, this.trainingCounts);
    const strongest = bags.flatMap(({ strongest: { probability } }) => this.byLabel(1 - probability, probability));
    return {
      bags: bags.length,
      ...figures(bags.flatMap((bag) => this.chances(bag))),
      strongestAuc: figures(strongest).auc,
    };
  }
}
