// A topic's ranked words with their sliders, and where words drift, their paths.
import type { Topic, Topics, Word } from '../data.js';
import { timeTicks } from './axes.js';
import { lineChart } from './chart.js';
import { type Child, fill, h, own } from './dom.js';
import { finePercent, percent, timeFormat } from './format.js';
import { bar, COLOURS, colour, note, slider, swatch } from './parts.js';

const FIRST_PATHS_EACH_WAY = 3;

export interface TopicWords {
  ranking: HTMLElement;
  paths?: HTMLElement;
  show(topic: Topic): void;
}

export function topicWords({ list, shownWords, relevanceSteps, relevance, driftTimes }: Topics): TopicWords {
  const [ranked, plot, chips] = [h('ol', { class: 'bars word-bars' }), h('div'), h('div')];
  const showTime = timeFormat(driftTimes ?? []);
  const paths = driftTimes && h('div', {}, h('h4', {}, 'Words over time'), plot, chips);
  let topic = list[0];
  let lambda = relevance;
  /** An index into `driftTimes`, or −1 for all times. */
  let moment = -1;
  /** The words whose paths are drawn, oldest choice first, and their colours. */
  const drawn = new Map<string, number>();

  const toggle = (term: string): void => {
    if (drawn.delete(term)) return;
    if (drawn.size === COLOURS) drawn.delete([...drawn.keys()][0]);
    const taken = new Set(drawn.values());
    drawn.set(term, [...Array(COLOURS).keys()].find((index) => !taken.has(index)) ?? 0);
  };

  const wordButton = (term: string, look: string): HTMLElement => {
    const index = drawn.get(term);
    const click = (): void => {
      const holder = ranked.contains(button) ? ranked : chips;
      toggle(term);
      redraw();
      // The button was replaced, and the keyboard should keep its place.
      const buttons = [...holder.querySelectorAll('button')];
      (buttons.find(({ value }) => value === term) ?? buttons[0])?.focus({ preventScroll: true });
    };
    const attributes = { class: look, value: term, title: term, 'aria-pressed': index !== undefined, click };
    const button: HTMLElement = h('button', attributes, index !== undefined && swatch(colour(index)), own(term));
    return button;
  };

  const drawRanking = (): void => {
    const probabilityOf = (word: Word): number => word.path?.[moment] ?? word.probability;
    const relevanceOf = (word: Word): number => Math.log(probabilityOf(word)) - (1 - lambda) * Math.log(word.overall);
    const words = [...topic.words].sort((a, b) => relevanceOf(b) - relevanceOf(a)).slice(0, shownWords);
    const top = Math.max(...words.map(probabilityOf));
    const row = (word: Word): HTMLElement =>
      h(
        'li',
        { title: `${finePercent(word.overall)} of all the text` },
        word.path ? wordButton(word.term, 'name') : h('span', { class: 'name', title: word.term }, own(word.term)),
        bar(probabilityOf(word) / top),
        h('span', { class: 'number' }, percent(probabilityOf(word), 2)),
      );
    fill(ranked, words.map(row));
  };

  const drawPaths = (times: number[]): void => {
    const lines = topic.words.flatMap(({ term, path = [] }) => {
      const index = drawn.get(term);
      return index === undefined ? [] : { name: term, colour: colour(index), values: path };
    });
    const axes = { xs: times, xTicks: timeTicks, showX: showTime, showY: finePercent };
    fill(plot, lineChart({ ...axes, label: 'Words over time', height: 210, lines, marker: times[moment] }));
    const { rising = [], falling = [] } = topic;
    const others = [...drawn.keys()].filter((term) => !rising.includes(term) && !falling.includes(term));
    const group = ([name, terms]: [string, string[]]): Child =>
      terms.length > 0 &&
      h(
        'div',
        { class: 'chips' },
        h('span', { class: 'note' }, name),
        terms.map((term) => wordButton(term, 'chip')),
      );
    fill(chips, Object.entries({ Rising: rising, Falling: falling, Chosen: others }).map(group));
  };

  const redraw = (): void => {
    drawRanking();
    if (paths) paths.hidden = topic.isBrief ?? false;
    if (driftTimes && !topic.isBrief) drawPaths(driftTimes);
  };

  const steps = { last: relevanceSteps, start: Math.round(relevance * relevanceSteps) };
  const relevanceSlider = slider('Relevance', { ...steps, show: (step) => `λ = ${step / relevanceSteps}` }, (step) => {
    lambda = step / relevanceSteps;
    drawRanking();
  });
  const timeSlider =
    driftTimes &&
    slider(
      'Time',
      { last: driftTimes.length, start: 0, show: (step) => (step === 0 ? 'all' : showTime(driftTimes[step - 1])) },
      (step) => {
        moment = step - 1;
        redraw();
      },
    );

  return {
    ranking: h(
      'div',
      {},
      h('h4', {}, 'Words'),
      h('div', { class: 'tools' }, relevanceSlider, timeSlider),
      ranked,
      note('Lower λ for words more peculiar to this topic.', driftTimes && ' Choose a word to draw its path.'),
    ),
    paths,
    show(next) {
      topic = next;
      drawn.clear();
      for (const terms of [next.rising, next.falling]) terms?.slice(0, FIRST_PATHS_EACH_WAY).forEach(toggle);
      redraw();
    },
  };
}
