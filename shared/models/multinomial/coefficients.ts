// The `classes` and `coefficients` tables, which say what speaks for each class.
import { nameFeatures } from '../classify/features.js';
import type { TableScaling } from '../classify/table.js';
import { intervalsOf, numberColumns } from '../linear/coefficients.js';
import type { Table, Trained } from '../model.js';
import { encoderOf, type MultinomialState } from './state.js';

/** With more features × classes than this, each class lists only those that speak most for it. */
const MOST_ROWS = 1_000_000;
const SUMMARY_FEATURES = 10;

type Fitted = Trained<unknown, MultinomialState>;

/** [P, C], as prediction uses them: with the calibration's factor. */
function posteriorOf({
  meta,
  tensors: { means, curvatures, priors },
}: MultinomialState): ReturnType<typeof intervalsOf> {
  const [, classes] = means.shape;
  const [mean, covariance] = [new Float64Array(means.data.length), new Float64Array(means.data.length)];
  for (let at = 0; at < mean.length; at++) {
    mean[at] = meta.sharpness * means.data[at];
    covariance[at] = meta.sharpness ** 2 / (1 / priors.data[Math.floor(at / classes)] + curvatures.data[at]);
  }
  return intervalsOf({ mean, covariance });
}

/** The features' names, and for each class the places in [P, C] of those that speak most surely for it. */
function rank(
  { state, lexicon }: Fitted,
  most: number,
): { names: string[]; byClass: number[][] } & ReturnType<typeof posteriorOf> {
  const [, classes] = state.tensors.means.shape;
  const names = ['', ...nameFeatures(encoderOf(state), lexicon)];
  const named = [...names.keys()].filter((j) => names[j]);
  const posterior = posteriorOf(state);
  const byClass = Array.from({ length: classes }, (_, c) => {
    const sureness = (j: number): number => posterior.mean[j * classes + c] / posterior.sd[j * classes + c];
    const least = Float64Array.from(named, sureness).sort()[Math.max(0, named.length - most)];
    const kept = named.filter((j) => sureness(j) >= least).sort((a, b) => sureness(b) - sureness(a) || a - b);
    return kept.slice(0, most).map((j) => j * classes + c);
  });
  return { names, byClass, ...posterior };
}

export function classesTable(trained: Fitted): Table {
  const { names, byClass, mean } = rank(trained, SUMMARY_FEATURES);
  const counts = trained.state.tensors.classCounts.data;
  const total = counts.reduce((sum, count) => sum + count, 0) || 1;
  const listed = byClass.map((places) =>
    places.flatMap((at) => (mean[at] > 0 ? names[Math.floor(at / counts.length)] : [])).join(', '),
  );
  const order = [...counts.keys()].sort((a, b) => counts[b] - counts[a] || a - b);
  return {
    columns: [
      { name: 'label', kind: 'text', values: order.map((c) => trained.lexicon.labels[c]) },
      { name: 'features', kind: 'text', values: order.map((c) => listed[c]) },
      ...numberColumns({ share: counts.map((count) => count / total), intercept: mean }, order),
    ],
  };
}

/** Every class's first feature, then every class's second, and so on: any head of the table covers all classes. */
export function coefficientsTable(trained: Fitted): Table {
  const { meta, tensors } = encoderOf(trained.state);
  const [features, classes] = trained.state.tensors.means.shape;
  const { names, byClass, ...figures } = rank(trained, Math.ceil(MOST_ROWS / classes));
  const order = byClass[0].flatMap((_, place) => byClass.map((places) => places[place]));
  const featureOrder = order.map((at) => Math.floor(at / classes));
  const unit = meta.source === 'table' ? new Float64Array(features).fill(1) : undefined;
  if (unit) {
    const { valueSlots, spreads } = tensors as TableScaling;
    for (const [field, slot] of valueSlots.data.entries()) if (slot >= 0) unit[slot + 1] = spreads.data[field];
  }
  return {
    columns: [
      { name: 'label', kind: 'text', values: order.map((at) => trained.lexicon.labels[at % classes]) },
      { name: 'feature', kind: 'text', values: featureOrder.map((j) => names[j]) },
      ...numberColumns(figures, order),
      ...numberColumns({ unit }, featureOrder),
    ],
  };
}
