// The section that explains how the number of topics was chosen.
import type { Search } from '../data.js';
import type { numberTicks } from './axes.js';
import { lineChart } from './chart.js';
import { h } from './dom.js';
import { count, figure } from './format.js';
import { card, colour, note, type Section, scroller } from './parts.js';

export function searchSection({ chosen, reason, documents, candidates }: Search): Section {
  // Sizes are tried by doubling, so the axis is logarithmic.
  const xs = candidates.map(({ topics }) => Math.log2(topics));
  const showX = (x: number): string => count(2 ** x);
  const xTicks: ReturnType<typeof numberTicks> = (low, high) =>
    Array.from({ length: Math.floor(high) - Math.ceil(low) + 1 }, (_, i) => Math.ceil(low) + i).map((value) => ({
      value,
      label: showX(value),
    }));
  const plot = (key: 'completion' | 'coherence', title: string, remark: string): HTMLElement => {
    const values = candidates.map((candidate) => candidate[key]);
    const lines = [{ name: key, colour: colour(0), values, look: 'joined-dots' as const }];
    const yRange: [number, number] = [Math.min(...values), Math.max(...values)];
    const showY = (value: number): string => figure(value, 4);
    return card(
      title,
      lineChart({ label: title, height: 220, xs, xTicks, showX, showY, yRange, lines, marker: Math.log2(chosen) }),
      note(remark),
    );
  };
  const rows = candidates.map(({ topics, completion, coherence }) =>
    h(
      'tr',
      { 'aria-current': topics === chosen || undefined },
      [count(topics), figure(completion, 4), figure(coherence)].map((cell) => h('td', {}, cell)),
    ),
  );
  const heads = ['Topics', 'Completion', 'Coherence'].map((name) => h('th', { scope: 'col' }, name));
  const table = h('table', { class: 'grid' }, h('thead', {}, h('tr', {}, heads)), h('tbody', {}, rows));
  return {
    id: 'search',
    title: 'Number of topics',
    lead: `${chosen} were chosen: ${reason}. Each size was tried as a quick LDA model of ${count(documents)} documents.`,
    body: h(
      'div',
      { class: 'cards' },
      plot('completion', 'Held-out words', 'Nats a word, against the number of topics. Higher is better.'),
      plot('coherence', 'Coherence', 'NPMI of each topic’s ten likeliest words. Higher is better.'),
      card('Sizes tried', scroller('Sizes tried', table)),
    ),
  };
}
