// Groups of documents: the section with their largest differences, and one topic's share in each.
import type { Estimate, Groups, Topic } from '../data.js';
import { timeTicks } from './axes.js';
import { type Line, lineChart } from './chart.js';
import { type Child, h, own } from './dom.js';
import { count, finePercent, percent, timeFormat } from './format.js';
import { colour, note, pager, type Section, scroller, swatch } from './parts.js';
import { topicLink } from './topic-names.js';

const FIRST_ROWS = 12;

/** The share, its interval, and a line at the overall share, on a scale from 0 to `top`. */
function intervalCells([share, lower, upper]: Estimate, overall: number, top: number): Child {
  const place = (value: number): number => Math.min(100, (100 * value) / (top || 1));
  const hasInterval = lower !== undefined && upper !== undefined;
  const color =
    hasInterval && lower > overall ? 'var(--c0)' : hasInterval && upper < overall ? 'var(--c1)' : 'var(--muted)';
  const marks = [
    h('i', { class: 'zero', style: { left: `${place(overall)}%` } }),
    hasInterval && h('i', { class: 'span', style: { left: `${place(lower)}%`, right: `${100 - place(upper)}%` } }),
    h('i', { class: hasInterval ? 'dot' : 'dot hollow', style: { left: `${place(share)}%` } }),
  ];
  return [
    h('td', { class: 'interval', style: { color } }, h('div', {}, marks)),
    h('td', {}, percent(share)),
    h('td', { class: 'none' }, hasInterval ? `${percent(lower)} to ${percent(upper)}` : 'too few to tell'),
  ];
}

const topOf = (estimates: Estimate[]): number => Math.max(...estimates.map(([share, , upper = share]) => upper));

function pathChart({ list, times = [] }: Groups, paths: (Estimate | null)[][]): Child {
  const followed = [...paths.keys()].filter((g) => paths[g].some((each) => each?.length === 3));
  // A period with too few documents is left out, since its dot would look as sure as the others.
  const lines = followed.map((g, i): Line => {
    const part = (n: number): (number | null)[] =>
      paths[g].map((each) => (each?.length === 3 ? (each[n] as number) : null));
    return {
      name: list[g].name,
      colour: colour(i),
      look: 'joined-dots',
      values: part(0),
      band: { low: part(1), high: part(2) },
    };
  });
  const axes = { xs: times, xTicks: timeTicks, showX: timeFormat(times), showY: finePercent };
  return (
    lines.length > 0 && [
      h('h4', {}, 'Groups over time'),
      lineChart({ ...axes, label: 'Groups over time', height: 220, lines }),
      note(
        lines.map(({ name, colour }) => [swatch(colour), ' ', own(name), ' ']),
        '· Periods with too few documents or authors are left out.',
      ),
    ]
  );
}

export function topicGroups(groups: Groups, topic: number): Child {
  const found = groups.topics.find((each) => each.topic === topic);
  if (!found) return undefined;
  const { shares, overall, paths } = found;
  const top = Math.max(overall, topOf(shares));
  const rows = groups.list.map(({ name, documents }, g) =>
    h(
      'tr',
      { title: `${count(documents)} documents` },
      h('td', { class: 'text' }, own(name)),
      intervalCells(shares[g], overall, top),
    ),
  );
  return [
    h('h4', {}, 'By ', own(groups.by)),
    scroller('Share by group', h('table', { class: 'grid' }, h('tbody', {}, rows))),
    note(`95% intervals. The line is the share in all groups, ${percent(overall)}.`),
    paths && pathChart(groups, paths),
  ];
}

export function groupsSection({ by, list, total, notes, topics: compared }: Groups, topics: Topic[]): Section {
  const differences = compared
    .flatMap(({ topic, overall, shares }) =>
      shares.map((estimate, g) => {
        const [, lower = 0, upper = 1] = estimate;
        return { topic, overall, estimate, g, gap: Math.max(lower - overall, overall - upper) };
      }),
    )
    .filter(({ gap }) => gap > 0)
    .sort((a, b) => b.gap - a.gap);
  const top = Math.max(...differences.map(({ estimate, overall }) => Math.max(overall, topOf([estimate]))));
  const body = h('tbody');
  const { footer, show } = pager(body, FIRST_ROWS, ({ topic, overall, estimate, g }: (typeof differences)[number]) =>
    h(
      'tr',
      {},
      h('td', { class: 'text' }, topicLink(topics[topic])),
      h('td', { class: 'text' }, own(list[g].name)),
      intervalCells(estimate, overall, top),
      h('td', {}, percent(overall)),
    ),
  );
  show(differences);
  const heads = ['Topic', by, 'Against the whole', 'Share', '95% interval', 'Overall'].map((name, c) =>
    h('th', { scope: 'col', class: c < 3 ? 'text' : undefined }, own(name)),
  );
  const judged = compared.reduce((sum, { shares }) => sum + shares.filter(({ length }) => length === 3).length, 0);
  const summary = `${count(differences.length)} of ${count(judged)} intervals leave out the overall share. Chance alone would give about ${count(judged / 20)}.`;
  const table = h('table', { class: 'grid' }, h('thead', {}, h('tr', {}, heads)), body);
  return {
    id: 'groups',
    title: 'Groups',
    lead: [
      'Where the documents of one ',
      own(by),
      ' differ most from the whole.',
      total > list.length && ` These are the ${list.length} largest of ${count(total)} groups.`,
    ],
    body: h(
      'div',
      { class: 'card' },
      differences.length > 0 && [scroller('Differences', table), footer],
      note([summary, ...notes].join(' ')),
    ),
  };
}
