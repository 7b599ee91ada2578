// A forest plot, for any table with `mean`, `lower` and `upper` columns.
import type { Cell, Grid } from '../data.js';
import { h } from './dom.js';
import { figure } from './format.js';

export interface IntervalColumn {
  /** The column that it follows: the rows' name. */
  after: number;
  head: HTMLElement;
  cell(row: Cell[]): HTMLElement;
}

export function intervalColumn({ columns, rows }: Grid): IntervalColumn | undefined {
  const places = ['mean', 'lower', 'upper'].map((wanted) => columns.findIndex(({ name }) => name === wanted));
  const after = columns.findLastIndex(({ kind }, c) => kind === 'text' && c < places[0]);
  if (after < 0 || places.includes(-1)) return undefined;
  const valuesOf = (row: Cell[]): number[] => places.map((c) => Number(row[c]));
  // An intercept can dwarf the effects, so it may run off the scale.
  const scaled = rows.filter((row) => row[after] !== '(intercept)').flatMap(valuesOf);
  const [low, high] = [Math.min(0, ...scaled), Math.max(0, ...scaled)];
  const place = (value: number): number => Math.max(0, Math.min(100, (100 * (value - low)) / (high - low || 1)));
  const ends = [low, high].map((value) => h('span', {}, figure(value, 2)));
  return {
    after,
    head: h('th', { scope: 'col', class: 'interval', 'aria-label': '95% interval' }, h('div', {}, ends)),
    cell(row) {
      const [mean, lower, upper] = valuesOf(row);
      const color = lower > 0 ? 'var(--c0)' : upper < 0 ? 'var(--c1)' : 'var(--muted)';
      const marks = [
        h('i', { class: 'zero', style: { left: `${place(0)}%` } }),
        h('i', { class: 'span', style: { left: `${place(lower)}%`, right: `${100 - place(upper)}%` } }),
        mean >= low && mean <= high && h('i', { class: 'dot', style: { left: `${place(mean)}%` } }),
      ];
      return h('td', { class: 'interval', style: { color } }, h('div', {}, marks));
    },
  };
}
