// The section with the map of topics.
import type { Topic, Topics } from '../data.js';
import { fill, h, svg } from './dom.js';
import { percent } from './format.js';
import { note, type Section } from './parts.js';
import { labelText } from './topic-names.js';

const [CHARACTER_WIDTH, LINE_HEIGHT, LONGEST_LABEL] = [6.6, 15, 30];
const LEAST_RADIUS = 2;

interface Size {
  width: number;
  height: number;
}

function draw(bySize: Topic[], scale: number, { width, height }: Size): SVGElement {
  const taken: { x: number; y: number; half: number }[] = [];
  const marks = bySize.map((topic) => {
    const [x, y] = [topic.place[0] * width, topic.place[1] * height];
    const r = Math.max(LEAST_RADIUS, scale * Math.sqrt(topic.share) * Math.min(width, height));
    const circle = svg('circle', { cx: x.toFixed(1), cy: y.toFixed(1), r: r.toFixed(1) });
    const title = svg('title', {}, `${topic.topic}: ${labelText(topic, 6)} (${percent(topic.share)})`);
    // The list of topics is the keyboard's way to them.
    const link = svg(
      'a',
      { href: `#topic-${topic.topic}`, class: topic.isBrief ? 'brief' : undefined, tabindex: -1 },
      circle,
      title,
    );
    if (topic.isBrief && !topic.name) return { link };
    // The larger topics have the first claim to room for a label.
    for (const words of [2, 1]) {
      const whole = labelText(topic, words);
      const text = whole.length > LONGEST_LABEL ? `${whole.slice(0, LONGEST_LABEL)}…` : whole;
      const half = (CHARACTER_WIDTH * text.length) / 2 + 3;
      const middle = Math.max(half, Math.min(width - half, x));
      if (taken.some((other) => Math.abs(other.y - y) < LINE_HEIGHT && Math.abs(other.x - middle) < other.half + half))
        continue;
      taken.push({ x: middle, y, half });
      return {
        link,
        label: svg('text', { x: middle.toFixed(1), y: (y + 4).toFixed(1), 'text-anchor': 'middle' }, text),
      };
    }
    return { link };
  });
  return svg(
    'svg',
    { width, height, role: 'img', 'aria-label': 'Map of topics' },
    marks.map(({ link }) => link),
    marks.map(({ label }) => label),
  );
}

export function mapSection({ list, mapScale }: Topics): Section | undefined {
  if (list.length < 3) return undefined;
  const bySize = list.toSorted((a, b) => b.share - a.share);
  const holder = h('div', { class: list.length > 40 ? 'topic-map tall' : 'topic-map' });
  const redraw = (): void => {
    if (holder.clientWidth > 0)
      fill(holder, draw(bySize, mapScale, { width: holder.clientWidth, height: holder.clientHeight }));
  };
  new ResizeObserver(redraw).observe(holder);
  let timer: number | undefined;
  addEventListener('rename', () => {
    clearTimeout(timer);
    timer = setTimeout(redraw, 200);
  });
  const hasBrief = list.some(({ isBrief }) => isBrief);
  return {
    id: 'map',
    title: 'Map',
    lead: 'Topics with words in common lie close together, and a circle’s area is its share of the text. The directions mean nothing.',
    body: h(
      'div',
      { class: 'card' },
      holder,
      note(
        'Choose a circle to open its topic.',
        hasBrief && ' Small topics are dots beside the larger ones that are most like them.',
      ),
    ),
  };
}
