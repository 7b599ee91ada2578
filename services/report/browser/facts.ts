// Any JSON, as a list of names and values.
import { type Child, h, own } from './dom.js';
import { exactTime, figure, spaced } from './format.js';

const MOST_ITEMS = 50;
const ISO_TIME = /^\d{4}-\d\d-\d\dT[\d:.]+Z$/;

function isSimple(value: unknown): boolean {
  return typeof value !== 'object' || value === null;
}

function textOf(value: unknown): string {
  if (typeof value === 'number') return figure(value, 4);
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  const time = typeof value === 'string' && ISO_TIME.test(value) ? Date.parse(value) : Number.NaN;
  return Number.isNaN(time) ? String(value ?? 'none') : exactTime(time);
}

function shown(value: unknown): Child {
  if (isSimple(value)) return own(textOf(value));
  const entries = Object.entries(value as object);
  const rest = entries.length > MOST_ITEMS && ` and ${figure(entries.length - MOST_ITEMS)} more`;
  const first = entries.slice(0, MOST_ITEMS);
  const isList = Array.isArray(value) && value.every(isSimple);
  // Inner names may be the user's own, so they are left as they are.
  return [isList ? own(first.map(([, item]) => textOf(item)).join(', ')) : listOf(first), rest];
}

function listOf(entries: [string, unknown][]): HTMLElement {
  const pairs = entries.map(([name, value]) => [h('dt', {}, own(name)), h('dd', {}, shown(value))]);
  return h('dl', { class: 'facts' }, pairs);
}

export function factList(facts: Record<string, unknown>): HTMLElement {
  return listOf(Object.entries(facts).map(([name, value]) => [spaced(name), value]));
}
