// Sums of topic shares by period, group and author, in bounded memory.
import { hashText } from '../../shared/corpus/hash.js';
import { listSome, quote } from '../../shared/corpus/reject.js';
import { InputError } from '../../shared/errors.js';
import type { GroupSums, Sums } from '../../shared/math/group-means.js';
import type { GroupedRows } from './grouped-rows.js';

const MOST_GROUPS = 1000;
/** Later authors share this many more clusters, by a hash. Clusters that are joined by chance give valid intervals. */
const EXACT_AUTHORS = 20_000;
/** About 1 GB. A sum's bookkeeping costs as much as 32 numbers. */
const [MOST_NUMBERS, NUMBERS_A_SUM] = [2 ** 27, 32];

/** Each length of period holds a whole number of the one before: minutes, hours, days, and then months. */
const PERIOD_MS = [60_000, 3_600_000, 86_400_000];
const PERIOD_MONTHS = [1, 3, 12, 60, 120, 600, 1200, 12_000, 12e6];

function startOfPeriod(time: number, level: number): number {
  if (level < PERIOD_MS.length) return Math.floor(time / PERIOD_MS[level]) * PERIOD_MS[level];
  const [date, months] = [new Date(time), PERIOD_MONTHS[level - PERIOD_MS.length]];
  const month = Math.floor((12 * date.getUTCFullYear() + date.getUTCMonth()) / months) * months;
  return new Date(0).setUTCFullYear(0, month);
}

function addSums(into: Float64Array, from: Float64Array): void {
  for (let k = 0; k < into.length; k++) into[k] += from[k];
}

export class GroupTally {
  /** By the period's start, then by group. Without periods there is one, at 0. */
  periods = new Map<number, Map<string, GroupSums>>();
  private level = 0;
  private sumCount = 0;
  private readonly groups = new Set<string>();
  private readonly clusters = new Map<string, number>();

  /** With `mostPeriods`, it takes the shortest calendar periods of which at most that many have documents. */
  constructor(
    private readonly by: string,
    private readonly width: number,
    private readonly mostPeriods?: number,
  ) {}

  add({ groups, authors, times, shares }: GroupedRows, isIndependent: boolean): void {
    const { width, mostPeriods } = this;
    for (const [row, group] of groups.entries()) {
      if (mostPeriods && Number.isNaN(times[row])) continue;
      const into = this.sumsOf(mostPeriods ? startOfPeriod(times[row], this.level) : 0, group);
      const author = isIndependent ? null : authors[row];
      const part = author === null ? into.lone : this.authorOf(into, this.clusterOf(author));
      into.count++;
      part.count++;
      for (let k = 0; k < width; k++) {
        const share = shares[row * width + k];
        into.sums[k] += share;
        into.squares[k] += share * share;
        part.sums[k] += share;
        if (author === null) into.lone.squares[k] += share * share;
      }
      while (mostPeriods && this.periods.size > mostPeriods && this.level + 1 < PERIOD_MS.length + PERIOD_MONTHS.length)
        this.lengthen();
    }
  }

  private clusterOf(author: string): number {
    if (!this.clusters.has(author) && this.clusters.size < EXACT_AUTHORS) this.clusters.set(author, this.clusters.size);
    return this.clusters.get(author) ?? EXACT_AUTHORS + ((hashText(author) >>> 0) % EXACT_AUTHORS);
  }

  private zeros(): Float64Array {
    if (++this.sumCount * (this.width + NUMBERS_A_SUM) <= MOST_NUMBERS) return new Float64Array(this.width);
    throw new InputError(
      `Comparing ${this.width} topics over so many groups, authors and periods needs over 1 GB. Choose some with --topic, or fewer --periods.`,
    );
  }

  private authorOf({ authors }: GroupSums, cluster: number): Sums {
    const sums = authors.get(cluster) ?? { count: 0, sums: this.zeros() };
    authors.set(cluster, sums);
    return sums;
  }

  private sumsOf(start: number, group: string): GroupSums {
    const period = this.periods.get(start) ?? new Map<string, GroupSums>();
    const known = period.get(group);
    if (known) return known;
    if (this.groups.add(group).size > MOST_GROUPS) {
      throw new InputError(
        `--by: the column ${quote(this.by)} has over ${MOST_GROUPS} values, such as ${listSome([...this.groups].slice(0, 3))}. Among so many groups, chance alone would mark dozens as different. Choose a column of categories, or merge its values first.`,
      );
    }
    const blank = (): GroupSums['lone'] => ({ count: 0, sums: this.zeros(), squares: this.zeros() });
    const sums = { ...blank(), lone: blank(), authors: new Map() };
    this.periods.set(start, period.set(group, sums));
    return sums;
  }

  private lengthen(): void {
    const before = this.periods;
    [this.periods, this.sumCount] = [new Map(), 0];
    this.level++;
    for (const [start, period] of before) {
      for (const [group, from] of period) {
        const into = this.sumsOf(startOfPeriod(start, this.level), group);
        const authors = Array.from(from.authors, ([cluster, sums]) => [this.authorOf(into, cluster), sums]);
        for (const [sum, part] of [[into, from], [into.lone, from.lone], ...authors]) {
          sum.count += part.count;
          addSums(sum.sums, part.sums);
        }
        addSums(into.squares, from.squares);
        addSums(into.lone.squares, from.lone.squares);
      }
    }
  }
}
