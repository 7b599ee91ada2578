// The small pieces that several sections use.
import { type Child, fill, h } from './dom.js';
import { count } from './format.js';

export interface Section {
  id: string;
  title: string;
  lead?: Child;
  body: Child;
}

export const COLOURS = 10;

export function colour(index: number): string {
  return `var(--c${index % COLOURS})`;
}

export function swatch(fillColour: string): HTMLElement {
  return h('span', { class: 'swatch', style: { background: fillColour } });
}

export function note(...text: Child[]): HTMLElement {
  return h('p', { class: 'note' }, text);
}

export function card(title: Child, ...body: Child[]): HTMLElement {
  return h('div', { class: 'card' }, h('h3', {}, title), body);
}

export function tiles(items: { name: string; value: string; remark?: string }[]): HTMLElement {
  const tile = ({ name, value, remark }: (typeof items)[number]): HTMLElement =>
    h('div', {}, h('dt', {}, name), h('dd', {}, value), remark && h('dd', { class: 'note' }, remark));
  return h('dl', { class: 'tiles' }, items.map(tile));
}

export function bar(share: number): HTMLElement {
  return h('span', { class: 'bar' }, h('span', { style: { width: `${100 * share}%` } }));
}

/** Text as search compares it: without case or accents. */
export function folded(text: string): string {
  return text
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .toLowerCase();
}

export function searchBox(label: string, onQuery: (query: string) => void): HTMLInputElement {
  const input = (): void => onQuery(folded(box.value).trim());
  const box: HTMLInputElement = h('input', { type: 'search', placeholder: label, 'aria-label': label, input });
  return box;
}

export function chooser(label: string, names: string[], onChoice: (index: number) => void): HTMLSelectElement {
  const select: HTMLSelectElement = h(
    'select',
    { 'aria-label': label, change: () => onChoice(select.selectedIndex) },
    names.map((name) => h('option', {}, name)),
  );
  return select;
}

/** Whole steps from 0 to `last`. */
export function slider(
  label: string,
  { last, start, show }: { last: number; start: number; show(step: number): string },
  onStep: (step: number) => void,
): HTMLElement {
  const range = h('input', { type: 'range', min: 0, max: last, value: start, 'aria-label': label });
  const shown = h('b');
  const tell = (): void => {
    shown.textContent = show(range.valueAsNumber);
    range.setAttribute('aria-valuetext', shown.textContent);
  };
  range.addEventListener('input', () => {
    tell();
    onStep(range.valueAsNumber);
  });
  tell();
  return h('label', { class: 'slider' }, h('span', {}, label, ' ', shown), range);
}

/** What is wider than the screen scrolls by itself, also by keyboard. */
export function scroller(label: string, content: Child): HTMLElement {
  return h('div', { class: 'scroller', role: 'group', 'aria-label': label, tabindex: 0 }, content);
}

/** Puts the first items into `parent`, and more on request. `footer` goes under it. */
export function pager<Item>(
  parent: Element,
  first: number,
  draw: (item: Item) => Child,
): { footer: HTMLElement; show(items: Item[]): void } {
  let [all, limit]: [Item[], number] = [[], first];
  const status = h('span', { class: 'note', role: 'status' });
  const show = (items: Item[]): void => {
    all = items;
    fill(parent, all.slice(0, limit).map(draw));
    more.hidden = limit >= all.length;
    const part = more.hidden ? '' : `${count(limit)} of ${count(all.length)}`;
    status.textContent = all.length === 0 ? 'Nothing matches.' : part;
  };
  const click = (): void => {
    limit += 4 * first;
    show(all);
  };
  const more = h('button', { class: 'chip', click }, 'Show more');
  return { footer: h('div', { class: 'pager' }, more, status), show };
}
