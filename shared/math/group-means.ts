// The mean of shares in each group of documents, with intervals that allow for an author's documents being alike.

/** Sums of K shares over some documents. */
export interface Sums {
  count: number;
  sums: Float64Array;
}

/** One group's documents. Each of those with no author is a cluster by itself. */
export interface GroupSums extends Sums {
  squares: Float64Array;
  lone: Sums & { squares: Float64Array };
  authors: Map<number, Sums>;
}

export interface GroupMean {
  share: number;
  lower: number;
  upper: number;
  overall: number;
}

const LEAST = { documents: 10, clusters: 3, effectiveClusters: 2 };
/** The spread in all groups counts as this many of a group's own clusters. A few skewed shares tell little of it. */
const POOLED_WEIGHT = 30;

/** The 97.5% point of Student's t (Abramowitz & Stegun 1964, 26.7.5). It is within 1% from 2 degrees of freedom on. */
export function studentBound(freedom: number): number {
  const x = 1.959964;
  const terms = [
    (x ** 3 + x) / 4,
    (5 * x ** 5 + 16 * x ** 3 + 3 * x) / 96,
    (3 * x ** 7 + 19 * x ** 5 + 17 * x ** 3 - 15 * x) / 384,
    (79 * x ** 9 + 776 * x ** 7 + 1482 * x ** 5 - 1920 * x ** 3 - 945 * x) / 92160,
  ];
  return terms.reduce((total, term, i) => total + term / freedom ** (i + 1), x);
}

/** Wilson's (1927) interval: every μ with (share − μ)² ≤ c μ (1 − μ). */
function scoreInterval(share: number, c: number): { lower: number; upper: number } {
  const half = Math.sqrt(c * share * (1 - share) + (c * c) / 4);
  const [lower, upper] = [-half, half].map((side) => (share + c / 2 + side) / (1 + c));
  return { lower: Math.max(0, Math.min(share, lower)), upper: Math.min(1, Math.max(share, upper)) };
}

/** With x_ag a cluster's sum within group g, and x_a that over all groups: Σ x_a², and by group Σ x_ag² and Σ x_ag x_a. */
interface Products {
  all: number;
  own: number[];
  crossed: number[];
}

/** Σ_a (x_ag / n − x_a / N)², the clusters' parts in a group's mean less the overall one. N may be infinite. */
function contrast({ all, own, crossed }: Products, g: number, n: number, total: number): number {
  return Math.max(0, own[g] / n ** 2 - (2 * crossed[g]) / (n * total) + all / total ** 2);
}

const ratio = (above: number, below: number): number => (below > 0 ? above / below : 0);

/**
 * `means` is [group][topic]. An interval is that of the group's difference from the overall mean, laid around the
 * group's own mean; where the other groups are too few to compare with, it is that of the mean itself. The variance is
 * the cluster-robust one (Liang & Zeger 1986), blended with that of a random effect for each author in all groups.
 */
export function groupMeans(groups: GroupSums[]): { tooFew: boolean; means: GroupMean[] }[] {
  const places = new Map<number, number>();
  const cells = groups.flatMap(({ authors }, g) =>
    Array.from(authors, ([author, { count, sums }]) => {
      if (!places.has(author)) places.set(author, places.size);
      return { g, place: places.get(author) as number, count, sums };
    }),
  );
  const productsOf = (amountOf: (cell: (typeof cells)[number]) => number, lone: number[]): Products => {
    const totals = new Float64Array(places.size);
    for (const cell of cells) totals[cell.place] += amountOf(cell);
    const [own, crossed] = [[...lone], [...lone]];
    for (const cell of cells) {
      const value = amountOf(cell);
      own[cell.g] += value * value;
      crossed[cell.g] += value * totals[cell.place];
    }
    return { all: crossed.reduce((sum, each) => sum + each, 0), own, crossed };
  };
  /** Of the shares less each group's centre. */
  const residuals = (k: number, centres: number[]): Products =>
    productsOf(
      ({ g, count, sums }) => sums[k] - count * centres[g],
      groups.map(({ lone }, g) => lone.squares[k] - 2 * centres[g] * lone.sums[k] + lone.count * centres[g] ** 2),
    );

  const total = groups.reduce((sum, { count }) => sum + count, 0);
  const sizes = productsOf(
    ({ count }) => count,
    groups.map(({ lone }) => lone.count),
  );
  const allClusters = total ** 2 / sizes.all;
  const designs = groups.map(({ count, authors, lone }, g) => {
    // Kish's effective number of clusters, in the group and outside it.
    const inside = count ** 2 / sizes.own[g];
    const outside = ratio((total - count) ** 2, sizes.all - 2 * sizes.crossed[g] + sizes.own[g]);
    const tooFew =
      count < LEAST.documents || authors.size + lone.count < LEAST.clusters || inside < LEAST.effectiveClusters;
    const isCompared = total - count >= LEAST.documents && outside >= LEAST.effectiveClusters;
    const clusters = isCompared ? Math.min(inside, outside) : inside;
    return { tooFew, clusters, against: isCompared ? total : Infinity, means: [] as GroupMean[] };
  });

  for (let k = 0; k < (groups[0]?.sums.length ?? 0); k++) {
    const shares = groups.map(({ count, sums }) => sums[k] / count);
    const overall = groups.reduce((sum, { sums }) => sum + sums[k], 0) / total;
    const squares = Math.max(0, groups.reduce((sum, group) => sum + group.squares[k], 0) - total * overall ** 2);
    const spreads = groups.reduce((sum, { count }, g) => sum + count * shares[g] * (1 - shares[g]), 0);
    const within = residuals(k, shares);
    // The method of moments for a document's variance and for the covariance of two by one author. Residuals about
    // the overall mean lack that mean's own variance, which is added back.
    const between = residuals(
      k,
      groups.map(() => overall),
    ).all;
    const ofMean = ratio(between, total ** 2 - sizes.all);
    const variance = squares / total + ofMean;
    const covariance =
      sizes.all > total ? Math.min(variance, Math.max(0, (between - squares) / (sizes.all - total) + ofMean)) : 0;
    for (const [g, { tooFew, clusters, against, means }] of designs.entries()) {
      const [share, n] = [shares[g], groups[g].count];
      const robust = (contrast(within, g, n, against) * clusters) / (clusters - 1);
      const pooled = covariance * contrast(sizes, g, n, against) + (variance - covariance) * (1 / n - 1 / against);
      // Shares near 0 vary less, so the two are blended as multiples of μ (1 − μ), averaged as the contrast weighs it.
      const spread =
        (1 - n / against) * share * (1 - share) + (n / against) * ratio(spreads - n * share * (1 - share), total - n);
      const [own, others] = [ratio(robust, spread), ratio(pooled, overall * (1 - overall))];
      const weight = (clusters - 1) / (clusters - 1 + POOLED_WEIGHT);
      const dispersion = weight * own + (1 - weight) * others;
      // Satterthwaite's degrees of freedom. The authors' part of the pooled variance is known no better than they allow.
      const authorsPart = Math.min(1, ratio(covariance * contrast(sizes, g, n, against), pooled));
      const doubt =
        weight / Math.sqrt(clusters - 1) +
        (1 - weight) * (authorsPart / Math.sqrt(allClusters - 1) + (1 - authorsPart) / Math.sqrt(total));
      const bound = studentBound(Math.max(doubt ** -2, Math.min(clusters - 1 + POOLED_WEIGHT, allClusters - 1)));
      means.push({
        share,
        ...(tooFew ? { lower: 0, upper: 1 } : scoreInterval(share, bound ** 2 * dispersion)),
        overall,
      });
    }
  }
  return designs.map(({ tooFew, means }) => ({ tooFew, means }));
}
