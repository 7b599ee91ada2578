// How well a model did on the input, and which features it leans on.
import type { Classes, Relevance, ReliabilityBin, Report } from '../data.js';
import { numberTicks } from './axes.js';
import { lineChart } from './chart.js';
import { type Child, h, own } from './dom.js';
import { factList } from './facts.js';
import { capitalised, count, figure, finePercent, percent, spaced } from './format.js';
import { bar, card, colour, note, pager, type Section, scroller, tiles } from './parts.js';

const FIRST_FEATURES = 20;
/** The accuracy of fewer rows is noise that would catch the eye. */
const LEAST_BIN_ROWS = 5;
const KNOWN_FIGURES = new Map([
  ['error', { name: 'Error', show: percent }],
  ['nll', { name: 'Negative log-likelihood', show: figure }],
  ['auc', { name: 'AUC', show: figure }],
  ['rmse', { name: 'Root mean square error', show: figure }],
  ['coverage', { name: 'Within the 95% interval', show: percent }],
  ['calibrationError', { name: 'Calibration error', show: percent }],
  ['precision', { name: 'Precision', show: percent }],
  ['recall', { name: 'Recall', show: percent }],
  ['unknownWordShare', { name: 'Unknown words', show: percent }],
]);
const OF_POSITIVE = ['precision', 'recall', 'f1'];

/** A group of figures that all stand beside the model's own, such as the base rate's, is a baseline. */
function isBaseline(value: unknown, figures: Record<string, unknown>): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.keys(value).every((key) => key in figures);
}

function figureTiles({ unknownLabels, positive, ...figures }: Record<string, unknown>): Child {
  const entries = Object.entries(figures).filter(([, value]) => value !== null);
  const items = entries.flatMap(([key, value]) => {
    if (typeof value !== 'number') return [];
    const { name, show } = KNOWN_FIGURES.get(key) ?? { name: capitalised(spaced(key)), show: figure };
    const remarks = entries.flatMap(([group, others]) => {
      const other = isBaseline(others, figures) && others[key];
      return typeof other === 'number' ? `${spaced(group)} ${show(other)}` : [];
    });
    if (positive !== undefined && OF_POSITIVE.includes(key)) remarks.push(`of ${positive}`);
    return { name, value: show(value), remark: remarks.join(', ') };
  });
  const rest = entries.filter(([, value]) => typeof value !== 'number' && !isBaseline(value, figures));
  return [
    items.length > 0 && h('div', { class: 'card' }, tiles(items)),
    Number(unknownLabels) > 0 &&
      note(`Left out for a label that the model never saw: ${count(Number(unknownLabels))}.`),
    rest.length > 0 && card('More figures', factList(Object.fromEntries(rest))),
  ];
}

/** Wilson's 95% interval for a bin's accuracy. */
function interval({ accuracy, rows }: ReliabilityBin): number[] {
  const doubt = 1.96 ** 2 / rows;
  const reach = Math.sqrt(Math.max(0, doubt * accuracy * (1 - accuracy)) + doubt ** 2 / 4);
  return [-reach, reach].map((side) => (accuracy + doubt / 2 + side) / (1 + doubt));
}

function reliabilityCard(all: ReliabilityBin[]): HTMLElement {
  const full = all.filter(({ rows }) => rows >= LEAST_BIN_ROWS);
  const bins = full.length > 0 ? full : all;
  const xs = bins.map(({ confidence }) => confidence);
  const [low, high] = [0, 1].map((side) => bins.map((bin) => interval(bin)[side]));
  const values = bins.map(({ accuracy }) => accuracy);
  return card(
    'Reliability',
    lineChart({
      label: 'Reliability diagram',
      height: 320,
      xs,
      xRange: [Math.min(0.5, Math.floor(10 * xs[0]) / 10), 1],
      yRange: [0, 1],
      xTicks: numberTicks(finePercent),
      showX: (confidence) => `${percent(confidence)} confident`,
      showY: finePercent,
      hasDiagonal: true,
      lines: [{ name: 'right', colour: colour(0), values, look: 'joined-dots', band: { low, high } }],
      amounts: { name: 'rows', values: bins.map(({ rows }) => rows), show: count },
    }),
    note(
      'How often the model was right (up) against how confident it was (across), with a 95% band. Below the dashed line it is too sure. Columns count the rows.',
      bins.length < all.length && ` Bins of under ${LEAST_BIN_ROWS} rows are left out.`,
    ),
  );
}

function confusionCard({ labels, confusion }: Classes): HTMLElement {
  const nameOf = (c: number): Child => (c < labels.length ? own(labels[c]) : h('i', {}, 'all others'));
  const isUpright = labels.some(({ length }) => length > 4) && labels.join('').length > 24;
  const head = confusion.map((_, c) => h('th', { scope: 'col', title: labels[c] }, h('span', {}, nameOf(c))));
  const rows = confusion.map((row, truth) => {
    const total = row.reduce((a, b) => a + b);
    const cells = row.map((amount, guess) => {
      const style = { '--heat': amount > 0 ? Math.sqrt(amount / total) : 0 };
      const look = amount === 0 ? 'none' : guess === truth ? 'heat' : 'heat against';
      return h('td', { class: look, style }, figure(amount));
    });
    const recall = h('td', {}, total > 0 ? percent(row[truth] / total, 0) : '');
    return h('tr', {}, h('th', { scope: 'row', title: labels[truth] }, nameOf(truth)), cells, recall);
  });
  const table = h(
    'table',
    { class: isUpright ? 'confusion upright' : 'confusion', style: { '--classes': confusion.length } },
    h('thead', {}, h('tr', {}, h('td'), head, h('th', { scope: 'col' }, 'recall'))),
    h('tbody', {}, rows),
  );
  const made = card(
    'Confusion matrix',
    scroller('Confusion matrix', table),
    note('A row is the true class, and a column the predicted one.'),
  );
  made.classList.toggle('wide', labels.length > 8);
  return made;
}

export function qualitySection({ input, figures, classes }: Report): Section {
  const section = { id: 'quality', title: 'Quality' };
  if (!input || !figures) {
    return { ...section, body: note('To see how well the model predicts, give the report command test rows too.') };
  }
  const charts = classes && [
    classes.reliability.length > 0 && reliabilityCard(classes.reliability),
    confusionCard(classes),
  ];
  return {
    ...section,
    lead: `On the ${count(input.rows)} rows of the input. Rows that the model was trained on make it look better than it is.`,
    body: [figureTiles(figures), charts && h('div', { class: 'cards pair' }, charts)],
  };
}

export function relevanceSection({ features, total }: Relevance): Section {
  const list = h('ol', { class: 'bars' });
  const { footer, show } = pager(list, FIRST_FEATURES, ({ name, length }: Relevance['features'][number]) =>
    h(
      'li',
      {},
      h('span', { class: 'name', title: name }, own(name)),
      bar(features[0].length / length),
      h('span', { class: 'number' }, figure(1 / length)),
    ),
  );
  show(features);
  const cut = total > features.length && note(`The page holds ${count(features.length)} of ${count(total)} features.`);
  return {
    id: 'features',
    title: 'Feature relevance',
    lead: "One over each feature's length scale: the longer the bar, the faster predictions change with it.",
    body: h('div', { class: 'card' }, list, footer, cut),
  };
}
