// The section on what happened to the topics.
import type { Topic, TopicEvent } from '../data.js';
import { numberTicks } from './axes.js';
import { lineChart } from './chart.js';
import { h, own } from './dom.js';
import { abbreviated, count, exactTime } from './format.js';
import { card, colour, note, pager, type Section, scroller } from './parts.js';
import { topicLink } from './topic-names.js';

const FIRST_ROWS = 15;
const KINDS = { birth: 'births', change: 'changes of meaning', retirement: 'retirements', flood: 'floods' };

function timeline(events: TopicEvent[]): HTMLElement {
  const xs = [...new Set([0, ...events.map(({ documents }) => documents)])];
  const lines = Object.entries(KINDS).flatMap(([kind, name], i) => {
    const times = events.filter((event) => event.kind === kind).map(({ documents }) => documents);
    const values = xs.map((x) => (times.includes(x) ? times.filter((time) => time <= x).length : null));
    return times.length > 0 ? { name, colour: colour(i), values, look: 'joined-dots' as const } : [];
  });
  const axes = { xs, xTicks: numberTicks(abbreviated), showX: (x: number) => `at document ${count(x)}`, showY: String };
  const key = lines.map(({ name, colour }) => h('span', { style: { color: colour } }, ` ● ${name}`));
  return card(
    'Timeline',
    lineChart({ ...axes, label: 'Timeline of events', height: 160, lines }),
    note('Events so far, against the documents met.', key),
  );
}

export function eventsSection(events: TopicEvent[], topics: Topic[]): Section {
  const body = h('tbody');
  const { footer, show } = pager(body, FIRST_ROWS, ({ time, documents, topic, text }: TopicEvent) =>
    h(
      'tr',
      {},
      h('td', { class: 'text' }, exactTime(time)),
      h('td', {}, count(documents)),
      h('td', { class: 'text' }, own(text)),
      h('td', { class: 'text' }, topic !== undefined && topicLink(topics[topic])),
    ),
  );
  show(events.toReversed());
  const heads = ['Time', 'Document', 'Event', 'The topic now'].map((name, c) =>
    h('th', { scope: 'col', class: c === 1 ? 'number' : 'text' }, name),
  );
  const table = h('table', { class: 'grid' }, h('thead', {}, h('tr', {}, heads)), body);
  return {
    id: 'events',
    title: 'Events',
    lead: "Births, changes of meaning and retirements, and floods of near-copies. A topic's shares can be compared only between two of its events.",
    body: [timeline(events), h('div', { class: 'card' }, scroller('Events', table), footer)],
  };
}
