// The section on the input's most unusual rows.
import type { Unusual, UnusualRow } from '../data.js';
import { h, own } from './dom.js';
import { figure } from './format.js';
import { note, pager, type Section, scroller } from './parts.js';

const FIRST_ROWS = 10;
const TITLE = 'Most unusual rows';

export function unusualSection({ name, lead, rows }: Unusual): Section {
  const body = h('tbody');
  const { footer, show } = pager(body, FIRST_ROWS, ({ id, rate, reason, text }: UnusualRow) =>
    h(
      'tr',
      {},
      h('td', { class: 'text', title: id }, own(id)),
      h('td', {}, figure(rate)),
      h('td', { class: 'prose' }, own(reason), text && note(own(text))),
    ),
  );
  show(rows);
  const heads = ['Row', name, 'Why'].map((head, c) =>
    h('th', { scope: 'col', class: c === 1 ? 'number' : 'text' }, head),
  );
  const table = h('table', { class: 'grid' }, h('thead', {}, h('tr', {}, heads)), body);
  return { id: 'unusual', title: TITLE, lead, body: h('div', { class: 'card' }, scroller(TITLE, table), footer) };
}
