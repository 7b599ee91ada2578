// The section on how training went.
import type { Training } from '../data.js';
import { numberTicks } from './axes.js';
import { lineChart } from './chart.js';
import { type Child, h } from './dom.js';
import { factList } from './facts.js';
import { abbreviated, count, figure } from './format.js';
import { card, colour, note, type Section } from './parts.js';

const MOST_DOTS = 40;

function curveCard({ curve, isHeldOut }: Training): Child {
  if (curve.length === 0) return undefined;
  const values = curve.map(({ score }) => score);
  const seconds = new Map(curve.map((point) => [point.documents, point.seconds]));
  const name = isHeldOut ? 'Held-out score' : 'Score on training rows';
  return card(
    name,
    lineChart({
      label: 'Training curve',
      height: 220,
      xs: curve.map(({ documents }) => documents),
      xRange: [0, curve[curve.length - 1].documents],
      yRange: [Math.min(...values), Math.max(...values)],
      xTicks: numberTicks(abbreviated),
      showX: (rows) => `${count(rows)} rows, ${figure(seconds.get(rows) ?? 0)} s`,
      showY: (score) => figure(score, 5),
      lines: [{ name: 'score', colour: colour(0), values, look: curve.length > MOST_DOTS ? undefined : 'joined-dots' }],
    }),
    note('Mean log probability, in nats a word or a row, against the rows learned from. Higher is better.'),
  );
}

export function trainingSection(training: Training): Section {
  const groups = training.groups.filter(({ facts }) => Object.keys(facts).length > 0);
  const cards = groups.map(({ title, facts }) => card(title, factList(facts)));
  return { id: 'training', title: 'Training', body: [curveCard(training), h('div', { class: 'cards' }, cards)] };
}
