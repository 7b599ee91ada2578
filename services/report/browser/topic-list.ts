// The list of topics, with its search and order.
import type { Topic, Topics, Word } from '../data.js';
import { pointList } from './chart.js';
import { fill, h, own, svg } from './dom.js';
import { percent } from './format.js';
import { bar, chooser, folded, searchBox } from './parts.js';
import { numberBadge } from './topic-names.js';

const SPARK = { width: 56, height: 20 };

function sparkline(times: number[], rates: number[]): SVGElement {
  const [span, top] = [times[times.length - 1] - times[0], Math.max(...rates) || 1];
  const x = (time: number): number => (SPARK.width * (time - times[0])) / span;
  const points = pointList(times, rates, x, (rate) => SPARK.height - ((SPARK.height - 1) * rate) / top).join(' ');
  return svg(
    'svg',
    { ...SPARK, class: 'series spark', 'aria-hidden': true },
    svg('polygon', { points: `0,${SPARK.height} ${points} ${SPARK.width},${SPARK.height}` }),
    svg('polyline', { points }),
  );
}

function growth({ band }: Topic): number {
  return band ? band.rate[band.rate.length - 1] - band.rate[0] : 0;
}

function ordersOf({ list, trend }: Topics): { name: string; size(topic: Topic): number }[] {
  return [
    { name: 'Largest', size: ({ share }) => share },
    { name: 'By number', size: ({ topic }) => -topic },
    ...(list[0].coherence === undefined ? [] : [{ name: 'Coherent', size: (each: Topic) => each.coherence ?? 0 }]),
    ...(trend ? [{ name: 'Rising', size: growth }] : []),
    ...(trend ? [{ name: 'Falling', size: (topic: Topic) => -growth(topic) }] : []),
  ];
}

export interface TopicList {
  element: HTMLElement;
  /** Marks a topic as the open one, and scrolls the list to it. */
  mark(topic: number): void;
}

export function topicList(topics: Topics, open: (topic: number) => void): TopicList {
  const { list, trend } = topics;
  const orders = ordersOf(topics);
  const largest = Math.max(...list.map(({ share }) => share));
  const terms = list.map(({ words }) => words.map(({ term }) => folded(term)));
  const labels = list.map(() => h('span', { class: 'words' }));
  const rows = list.map(({ topic, share, unused, band }) =>
    h(
      'button',
      { class: unused ? 'topic unused' : 'topic', 'data-topic': topic, click: () => open(topic) },
      numberBadge(topic),
      labels[topic],
      trend && band ? sparkline(trend.times, band.rate) : bar(share / largest),
      h('span', { class: 'number' }, percent(share)),
    ),
  );
  const holder = h('div', { class: 'topic-rows', role: 'group', 'aria-label': 'Topics' });
  const status = h('p', { class: 'note', role: 'status' });
  let [query, order, current] = ['', 0, 0];

  /** The list is one stop for the Tab key. */
  const placeStop = (): void => {
    const stop = rows[current].parentNode ? rows[current] : holder.firstElementChild;
    for (const row of rows) row.tabIndex = row === stop ? 0 : -1;
  };

  /** The word that each part of the query finds, likeliest first; undefined if one finds none. */
  const find = ({ topic, name, words }: Topic, parts: string[]): Word[] | undefined => {
    const found = parts.map((part) => {
      const exact = terms[topic].indexOf(part);
      return words[
        exact >= 0 ? exact : terms[topic].findIndex((term) => term.startsWith(part) || term.includes(`_${part}`))
      ];
    });
    if (found.every(Boolean)) return [...new Set(found)];
    return query === String(topic) || (name && folded(name).includes(query)) ? [] : undefined;
  };

  const label = ({ topic, name, label }: Topic, found: Word[] = []): void => {
    const marks = found.map(({ term }) => [h('mark', {}, own(term)), ' ']);
    const rest = label.filter((term) => !found.some((word) => word.term === term));
    fill(labels[topic], name && [h('b', {}, own(name)), ' '], marks, own(rest.join(' ')));
  };
  addEventListener('rename', (event) => label(list[(event as CustomEvent<number>).detail]));

  const refresh = (): void => {
    const parts = query.split(/\s+/).filter(Boolean);
    const matches = list.flatMap((topic) => {
      const found = find(topic, parts);
      return found ? { topic, found, weight: found.reduce((product, word) => product * word.probability, 1) } : [];
    });
    const { size } = orders[order];
    matches.sort((a, b) => (order === 0 && b.weight - a.weight) || size(b.topic) - size(a.topic));
    for (const { topic, found } of matches) label(topic, found);
    fill(
      holder,
      matches.map(({ topic }) => rows[topic.topic]),
    );
    holder.scrollTop = 0;
    status.textContent = query && `${matches.length} of ${list.length} topics have that among their leading words.`;
    placeStop();
  };

  holder.addEventListener('keydown', (event) => {
    const row = event.target as Element;
    const next = {
      ArrowDown: row.nextElementSibling,
      ArrowUp: row.previousElementSibling,
      Home: holder.firstElementChild,
      End: holder.lastElementChild,
    }[event.key];
    if (!(next instanceof HTMLElement)) return;
    event.preventDefault();
    next.focus();
    next.click();
  });

  const search = searchBox('Search for a word', (text) => {
    query = text;
    refresh();
  });
  const names = orders.map(({ name }) => name);
  const sorter = chooser('Order of topics', names, (index) => {
    order = index;
    refresh();
  });
  refresh();

  return {
    element: h('div', { class: 'card topic-list' }, h('div', { class: 'tools' }, search, sorter), status, holder),
    mark(topic) {
      rows[current].removeAttribute('aria-current');
      current = topic;
      const row = rows[topic];
      row.setAttribute('aria-current', 'true');
      placeStop();
      const least = row.offsetTop + row.offsetHeight - holder.clientHeight;
      holder.scrollTop = Math.min(row.offsetTop, Math.max(holder.scrollTop, least));
    },
  };
}
