// Any table, with search and sorting.
import type { Cell, Grid } from '../data.js';
import { type Child, h, own } from './dom.js';
import { capitalised, count, exactTime, figure, percent, spaced } from './format.js';
import { folded, note, pager, type Section, scroller, searchBox } from './parts.js';

const FIRST_ROWS = 12;

function compare(a: Cell, b: Cell): number {
  return typeof a === 'number' && typeof b === 'number' ? a - b : String(a).localeCompare(String(b));
}

function cellOf(value: Cell, { name, kind }: Grid['columns'][number]): HTMLElement {
  if (typeof value !== 'number') return h('td', { class: 'text' }, value !== null && own(value));
  if (!/^(persona|topic)_\d+$/.test(name)) return h('td', {}, kind === 'time' ? exactTime(value) : figure(value, 4));
  return h('td', { class: value < 0.005 ? 'none' : 'heat', style: { '--heat': value } }, percent(value, 0));
}

export function cutNote({ name, rows, total }: Grid): Child {
  const command = h('code', {}, `varistream export LOCATION ${name}`);
  return (
    total > rows.length &&
    note(`The page holds ${count(rows.length)} of ${count(total)} rows. `, command, ' writes all.')
  );
}

export function gridSection(grid: Grid): Section {
  const { name, columns, rows } = grid;
  const body = h('tbody');
  const { footer, show } = pager(body, FIRST_ROWS, (row: Cell[]) =>
    h(
      'tr',
      {},
      row.map((value, c) => cellOf(value, columns[c])),
    ),
  );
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
    return h('th', { scope: 'col', class: kind }, h('button', { click }, own(name.replaceAll('_', ' '))));
  });
  const search = searchBox(`Search ${spaced(name)}`, (text) => {
    query = text;
    refresh();
  });
  refresh();
  const title = capitalised(spaced(name));
  const table = h('table', { class: 'grid' }, h('thead', {}, h('tr', {}, heads)), body);
  const tools = columns.some(({ kind }) => kind === 'text') && h('div', { class: 'tools' }, search);
  return { id: name, title, body: h('div', { class: 'card' }, tools, scroller(title, table), footer, cutNote(grid)) };
}
