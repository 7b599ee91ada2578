// The section on topics.
import type { Band, Excerpt, Report, Topic, Topics } from '../data.js';
import { timeTicks } from './axes.js';
import { lineChart } from './chart.js';
import { neighbours } from './correlations.js';
import { type Child, fill, h, own } from './dom.js';
import { exactTime, figure, finePercent, percent, timeFormat } from './format.js';
import { topicGroups } from './groups.js';
import { naming } from './naming.js';
import { colour, note, type Section } from './parts.js';
import { topicList } from './topic-list.js';
import { numberBadge, topicLabel, topicLink } from './topic-names.js';
import { topicWords } from './topic-words.js';

const NAMED_AUTHORS = 3;

function shareChart({ times, from }: NonNullable<Topics['trend']>, band: Band, height: number, born?: number): Child {
  const marker = born === undefined ? undefined : Math.min(Math.max(born, times[0]), times[times.length - 1]);
  const lines = [
    { name: 'observed', colour: 'var(--muted)', values: band.observed, look: 'dots' as const },
    { name: 'trend', colour: colour(0), values: band.rate, band },
  ];
  const axes = { xs: times, xTicks: timeTicks, showX: timeFormat(times), showY: finePercent };
  return [
    h('h4', {}, 'Share over time'),
    lineChart({ ...axes, label: 'Share over time', height, lines, marker }),
    note(
      `Dots are its share of the ${from === 'input' ? 'input' : 'training text'}; the trend has a 95% band.`,
      marker !== undefined && ' The dashed line marks its birth.',
    ),
  ];
}

/** The topic's leading words stand out. */
function marked(text: string, terms: Set<string>): Child {
  const pieces = text.split(/([\p{L}\p{M}\p{N}]+)/u);
  return pieces.map((piece) => (terms.has(piece.toLowerCase()) ? h('mark', {}, piece) : piece));
}

function quotation({ id, authors, time, text, share }: Excerpt, terms: Set<string>): HTMLElement {
  const names = authors.slice(0, NAMED_AUTHORS).join(', ') + (authors.length > NAMED_AUTHORS ? ' and others' : '');
  const facts = [names, time === null ? '' : exactTime(time), id].filter(Boolean).map((fact) => [own(fact), ' · ']);
  return h(
    'blockquote',
    {},
    h('p', { dir: 'auto' }, marked(text, terms)),
    h('footer', { class: 'note' }, facts, `${percent(share, 0)} this topic`),
  );
}

function typicalDocuments({ documents, words }: Topic, shownWords: number): Child {
  if (!documents) return note('For typical documents and coherence, give the report command your documents too.');
  const terms = new Set(words.slice(0, shownWords).flatMap(({ term }) => term.split('_')));
  return documents.length > 0 && [h('h4', {}, 'Typical documents'), documents.map((each) => quotation(each, terms))];
}

function heading(topic: Topic): Child {
  const { share, coherence, unused, generation, isBrief } = topic;
  return [
    h('h3', {}, numberBadge(topic.topic), topicLabel(topic, 5)),
    note(
      `${percent(share)} of the text`,
      coherence !== undefined && ` · coherence ${figure(coherence, 2)} (NPMI)`,
      generation !== undefined && ` · generation ${generation}`,
      unused && ' · unused: the data did not need this topic',
      isBrief && ' · one of the smaller topics, of which the page holds a few words',
    ),
  ];
}

export function topicsSection(topics: Topics, { id, correlations, groups, events = [] }: Report): Section {
  const { list, trend, shownWords } = topics;
  const names = naming(list, id);
  const words = topicWords(topics);
  const [head, share, related, byGroup, documents] = Array.from({ length: 5 }, () => h('div'));
  const panes = h('div', { class: 'panes two' }, words.ranking, h('div', {}, share, words.paths, related));
  const detail = h('div', { class: 'card topic-detail', tabindex: -1 }, head, names.element, panes, byGroup, documents);

  const open = (number: number): void => {
    const topic = list[number];
    listing.mark(number);
    fill(head, heading(topic));
    names.show(topic);
    words.show(topic);
    const born = events.findLast((event) => event.kind === 'birth' && event.topic === number)?.documentTime;
    fill(share, trend && topic.band && shareChart(trend, topic.band, words.paths ? 150 : 240, born));
    const similar = topic.similar.map((other) => topicLink(list[other]));
    fill(
      related,
      correlations && neighbours(correlations, list, number),
      similar.length > 0 && [h('h4', {}, 'Shares words with'), h('div', { class: 'legend' }, similar)],
    );
    fill(byGroup, groups && topicGroups(groups, number));
    fill(documents, typicalDocuments(topic, shownWords));
  };
  const listing = topicList(topics, open);
  open(list.reduce((best, topic) => (topic.share > best.share ? topic : best)).topic);

  const follow = (hash: string): void => {
    const topic = list[Number(/^#topic-(\d+)$/.exec(hash)?.[1])];
    if (!topic) return;
    open(topic.topic);
    detail.scrollIntoView();
    detail.focus({ preventScroll: true });
  };
  for (const event of ['load', 'hashchange']) addEventListener(event, () => follow(location.hash));
  addEventListener('click', (event) => {
    const hash = (event.target as Element).closest('a')?.getAttribute('href') ?? '';
    // A link to the address that is already shown changes no hash, nor does one in a notebook's frame.
    if (hash === location.hash || event.defaultPrevented) follow(hash);
  });

  return { id: 'topics', title: 'Topics', body: h('div', { class: 'explorer' }, listing.element, detail) };
}
