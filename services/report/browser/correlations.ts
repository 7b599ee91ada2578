// The section on topics that go together.
import type { Correlations, Topic } from '../data.js';
import { type Child, fill, h } from './dom.js';
import { signed } from './format.js';
import { card, note, pager, type Section, swatch } from './parts.js';
import { topicLabel, topicLink } from './topic-names.js';

/** These read well on a light page and on a dark one, so the map need not be redrawn. */
const HUES = { together: '#3b7ded', apart: '#e8731f' };
const MOST_LABELS = 40;
const FIRST_PAIRS = 10;
const MOST_PAIRS = 500;
const NEIGHBOURS = 4;

/** The topics that most often share documents with one. */
export function neighbours({ matrix, topics: numbers }: Correlations, topics: Topic[], topic: number): Child {
  const own = numbers.indexOf(topic);
  const row = matrix[own] ?? [];
  const nearest = [...row.keys()].filter((k) => k !== own && row[k] > 0).sort((a, b) => row[b] - row[a]);
  const links = nearest
    .slice(0, NEIGHBOURS)
    .map((k) => topicLink(topics[numbers[k]], h('span', { class: 'number' }, signed(row[k]))));
  return links.length > 0 && [h('h4', {}, 'Goes with'), h('div', { class: 'legend' }, links)];
}

function paint({ matrix, order }: Correlations, strongest: number): HTMLCanvasElement {
  const canvas = h('canvas', { width: order.length, height: order.length });
  const pen = canvas.getContext('2d');
  if (!pen) return canvas;
  for (const [y, a] of order.entries()) {
    for (const [x, b] of order.entries()) {
      pen.globalAlpha = a === b ? 0.25 : Math.abs(matrix[a][b]) / strongest;
      pen.fillStyle = a === b ? 'gray' : matrix[a][b] > 0 ? HUES.together : HUES.apart;
      pen.fillRect(x, y, 1, 1);
    }
  }
  return canvas;
}

function pairLine({ matrix }: Correlations, topics: Topic[], [a, b]: number[]): Child {
  return [h('b', {}, signed(matrix[a][b])), h('div', {}, topicLink(topics[a]), topicLink(topics[b]))];
}

function heatMap(correlations: Correlations, topics: Topic[], strongest: number, first: number[]): Child {
  const { order } = correlations;
  const size = order.length;
  const [cell, readout] = [h('span'), h('div', { class: 'topic-pair', role: 'status' })];
  const attributes = { class: 'map', role: 'group', 'aria-label': 'Map of correlations', tabindex: 0 };
  const map = h('div', attributes, paint(correlations, strongest), cell);
  let at = [0, 0];
  const point = (...place: number[]): void => {
    at = place.map((index) => Math.max(0, Math.min(size - 1, Math.floor(index))));
    const [top, left, width] = [...at, 1].map((cells) => `${(100 * cells) / size}%`);
    Object.assign(cell.style, { top, left, width, height: width });
    const pair = at.map((index) => order[index]);
    fill(readout, pairLine(correlations, topics, pair));
  };
  const follow = ({ clientX, clientY }: PointerEvent): void => {
    const { top, left, width } = map.getBoundingClientRect();
    point((size * (clientY - top)) / width, (size * (clientX - left)) / width);
  };
  map.addEventListener('pointermove', follow);
  map.addEventListener('pointerdown', follow);
  map.addEventListener('keydown', (event) => {
    const move = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
    if (!move) return;
    event.preventDefault();
    point(at[0] + move[0], at[1] + move[1]);
  });
  point(...first.map((topic) => order.indexOf(topic)));
  const label = (k: number): HTMLElement =>
    h('span', { class: 'name' }, topicLabel(topics[k], 2), ` · ${topics[k].topic}`);
  const labels = size <= MOST_LABELS && h('div', { class: 'map-labels' }, order.map(label));
  return [h('div', { class: 'map-frame' }, labels, map), readout];
}

export function correlationsSection(correlations: Correlations, all: Topic[]): Section {
  const { matrix } = correlations;
  const topics = correlations.topics.map((topic) => all[topic]);
  const pairs = matrix.flatMap((_, a) => matrix.slice(a + 1).map((_, i) => [a, a + 1 + i]));
  pairs.sort(([a, b], [c, d]) => matrix[c][d] - matrix[a][b]);
  const ends = [pairs[0], pairs[pairs.length - 1]];
  const strongest = Math.max(...ends.map(([a, b]) => Math.abs(matrix[a][b]))) || 1;
  const list = h('ol');
  const { footer, show } = pager(list, FIRST_PAIRS, (pair: number[]) =>
    h('li', { class: 'topic-pair' }, pairLine(correlations, topics, pair)),
  );
  show(pairs.slice(0, MOST_PAIRS));
  const key = note(swatch(HUES.together), ` ${signed(strongest)} `, swatch(HUES.apart), ` ${signed(-strongest)}`);
  return {
    id: 'correlations',
    title: 'Correlations',
    lead: `Which topics share documents, and which avoid each other. Shares sum to one, so unrelated topics read ${signed(-1 / (all.length - 1))}.`,
    body: h(
      'div',
      { class: 'cards pair' },
      card(['Every pair', key], heatMap(correlations, topics, strongest, pairs[0])),
      card('Closest pairs', list, footer),
    ),
  };
}
