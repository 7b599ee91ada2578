// Any table, with search and sorting.
import type { Cell, Grid } from '../data.js';
import { type Child, h, own } from './dom.js';
import { capitalised, count, exactTime, figure, percent, spaced } from './format.js';
import { intervalColumn } from './intervals.js';
import { folded, note, pager, type Section, scroller, searchBox } from './parts.js';

const FIRST_ROWS = 15;
/** Columns that are shaded by their value. */
const SHARES = /^(?:(?:persona|topic)_\d+|inclusion)$/;
const CHANCES = ['probability', 'aboveNext'];
const LEADS = new Map([
  ['authors', 'The part that each author writes as each persona.'],
  ['classes', 'The features that speak most surely for each class, and its share of the training rows.'],
  ['coefficients', "Each feature's effect, with its 95% credible interval: coloured where that leaves out zero."],
  [
    'items',
    'Strengths with 95% credible intervals. "Above next" is the chance that an item is stronger than the next.',
  ],
  [
    'samples',
    'New rows drawn from the model. They may lie outside the range of the real ones, or close to one of them.',
  ],
  ['pairs', 'The comparisons that would teach the most, and the chance that the first item wins.'],
]);

function compare(a: Cell, b: Cell): number {
  return typeof a === 'number' && typeof b === 'number' ? a - b : String(a).localeCompare(String(b));
}

function cellOf(value: Cell, { name, kind }: Grid['columns'][number]): HTMLElement {
  if (typeof value !== 'number') return h('td', { class: 'text' }, value !== null && own(value));
  if (CHANCES.includes(name)) return h('td', {}, percent(value, 0));
  if (!SHARES.test(name)) return h('td', {}, kind === 'time' ? exactTime(value) : figure(value));
  return h('td', { class: value < 0.005 ? 'none' : 'heat', style: { '--heat': value } }, percent(value, 0));
}

function cutNote({ name, rows, columns, total, totalColumns }: Grid): Child {
  const cuts = [
    total > rows.length && `${count(rows.length)} of ${count(total)} rows`,
    totalColumns > columns.length && `${columns.length} of ${count(totalColumns)} columns`,
  ].filter(Boolean);
  const command = h('code', {}, `varistream export LOCATION ${name}`);
  return cuts.length > 0 && note(`The page holds ${cuts.join(' and ')}. `, command, ' writes all.');
}

export function gridSection(grid: Grid, positive?: string): Section {
  const { name, columns, rows } = grid;
  const body = h('tbody');
  const intervals = intervalColumn(grid);
  const withPlot = (cells: Child[], plot: Child): Child => cells.toSpliced((intervals?.after ?? 0) + 1, 0, plot);
  const { footer, show } = pager(body, FIRST_ROWS, (row: Cell[]) => {
    const cells = row.map((value, c) => cellOf(value, columns[c]));
    return h('tr', {}, withPlot(cells, intervals?.cell(row)));
  });
  const texts = rows.map((row) => folded(row.filter((cell) => typeof cell === 'string').join('\n')));
  let [query, sorted, sign] = ['', -1, 1];
  const refresh = (): void => {
    const found = rows.filter((_, i) => texts[i].includes(query));
    const isEmpty = (row: Cell[]): number => Number(row[sorted] === null);
    show(sorted < 0 ? found : found.sort((a, b) => isEmpty(a) - isEmpty(b) || sign * compare(a[sorted], b[sorted])));
  };
  const heads: HTMLElement[] = columns.map(({ name, kind }, c) => {
    const click = (): void => {
      heads[sorted]?.removeAttribute('aria-sort');
      sign = sorted === c ? -sign : kind === 'number' ? -1 : 1;
      sorted = c;
      heads[c].setAttribute('aria-sort', sign > 0 ? 'ascending' : 'descending');
      refresh();
    };
    return h('th', { scope: 'col', class: kind }, h('button', { click }, own(spaced(name))));
  });
  const search = searchBox(`Search ${spaced(name)}`, (text) => {
    query = text;
    refresh();
  });
  refresh();
  const title = capitalised(spaced(name));
  const table = h('table', { class: 'grid' }, h('thead', {}, h('tr', {}, withPlot(heads, intervals?.head))), body);
  const tools = columns.some(({ kind }) => kind === 'text') && h('div', { class: 'tools' }, search);
  const sides = name === 'coefficients' &&
    positive !== undefined && [' A positive one favours ', h('b', {}, own(positive)), '.'];
  const lead = LEADS.has(name) && [LEADS.get(name), sides];
  return {
    id: name,
    title,
    lead,
    body: h('div', { class: 'card' }, tools, scroller(title, table), footer, cutNote(grid)),
  };
}
