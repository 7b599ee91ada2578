// The section on personas.
import type { Personas, Topic } from '../data.js';
import { timeTicks } from './axes.js';
import { lineChart } from './chart.js';
import { h, own } from './dom.js';
import { count, finePercent, percent, timeFormat } from './format.js';
import { COLOURS, card, colour, type Section, swatch } from './parts.js';
import { labelText, topicLink } from './topic-names.js';

/** A persona is taken to be silent where it wrote less than this part of its mean. */
const SILENT_SHARE = 0.02;

/** A topic keeps its colour from chart to chart, unless a greater one in the same chart has it. */
function colourer(): (topics: number[]) => string[] {
  const usual = new Map<number, number>();
  return (topics) => {
    const taken = new Set<number>();
    return topics.map((topic) => {
      let index = usual.get(topic) ?? usual.size % COLOURS;
      while (taken.has(index)) index = (index + 1) % COLOURS;
      if (!usual.has(topic)) usual.set(topic, index);
      taken.add(index);
      return colour(index);
    });
  };
}

/** Before a persona's first documents and after its last, its shares are only the prior's. */
function whileWriting(shares: number[], documents: number[]): (number | null)[] {
  const least = (SILENT_SHARE * documents.reduce((a, b) => a + b)) / documents.length;
  const writes = documents.map((amount) => amount >= least);
  const [first, last] = [writes.indexOf(true), writes.lastIndexOf(true)];
  return shares.map((share, i) => (i >= first && i <= last ? share : null));
}

export function personasSection({ times, list }: Personas, topics: Topic[]): Section {
  const coloursOf = colourer();
  const axes = { xs: times, xTicks: timeTicks, showX: timeFormat(times), showY: finePercent };
  const cards = list.map(({ persona, share, documents, topics: leading, authors }) => {
    const colours = coloursOf(leading.map(({ topic }) => topic));
    const lines = leading.map(({ topic, shares }, i) => ({
      name: `${topic} ${labelText(topics[topic], 2)}`,
      colour: colours[i],
      values: whileWriting(shares, documents),
    }));
    const amounts = { name: 'documents', values: documents, show: count };
    return card(
      [`Persona ${persona}`, h('span', { class: 'note' }, `${percent(share, 0)} of documents`)],
      lineChart({ ...axes, label: `Leading topics of persona ${persona}`, height: 220, lines, amounts }),
      h(
        'div',
        { class: 'legend' },
        leading.map(({ topic }, i) => topicLink(topics[topic], swatch(colours[i]))),
      ),
      h(
        'div',
        { class: 'chips' },
        authors.map(({ author, share }) =>
          h('span', { class: 'tag' }, own(author), ' ', h('span', { class: 'note' }, percent(share, 0))),
        ),
      ),
    );
  });
  return {
    id: 'personas',
    title: 'Personas',
    lead: "Lines are a persona's leading topics, and columns how much it wrote. Under them stand its typical authors, with the part of their writing that is this persona's.",
    body: h('div', { class: 'cards' }, cards),
  };
}
