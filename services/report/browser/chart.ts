// A line chart that fits its width, and reads out its values under the pointer or the arrow keys.
import { numberTicks, roundStep, type Ticks } from './axes.js';
import { type Child, fill, h, own, svg } from './dom.js';
import { swatch } from './parts.js';

export interface Line {
  name: string;
  colour: string;
  values: (number | null)[];
  /** Default: a line. */
  look?: 'dots' | 'joined-dots';
  band?: { low: (number | null)[]; high: (number | null)[] };
}

export interface Chart {
  label: string;
  height: number;
  /** Rising. */
  xs: number[];
  xTicks: Ticks;
  showX(x: number): string;
  showY(y: number): string;
  lines: Line[];
  xRange?: [number, number];
  /** Default: from 0 to the largest value. */
  yRange?: [number, number];
  /** Pale columns along the foot, on a scale of their own. */
  amounts?: { name: string; values: number[]; show(value: number): string };
  /** An x to mark. */
  marker?: number;
  /** Whether to mark where y = x. */
  hasDiagonal?: boolean;
}

type Scale = (value: number) => number;
interface Frame {
  x: Scale;
  y: Scale;
  bottom: number;
}

const MARGIN = { top: 8, right: 14, bottom: 24 };
const CHARACTER_WIDTH = 7;
const TICK_ROOM = { x: 58, y: 28 };
const MOST_Y_TICKS = 8;
const AMOUNTS_HEIGHT = 26;

/** A range of some width, even about one value. */
function widened([low, high]: [number, number]): [number, number] {
  const room = Math.abs(low) / 100 || 1;
  return high > low ? [low, high] : [low === 0 ? 0 : low - room, high + room];
}

function yRangeOf({ yRange, lines }: Chart, ticks: number): [number, number] {
  const values = lines.flatMap(({ values, band }) => [...values, ...(band?.high ?? [])]);
  const [low, high] = widened(yRange ?? [0, Math.max(0, ...values.map((value) => value ?? 0))]);
  const step = roundStep((high - low) / ticks) / 2;
  return [Math.floor(low / step + 1e-9) * step, Math.ceil(high / step - 1e-9) * step];
}

export function pointList(xs: number[], ys: (number | null)[], x: Scale, y: Scale): string[] {
  return ys.flatMap((value, i) => (value === null ? [] : `${x(xs[i]).toFixed(1)},${y(value).toFixed(1)}`));
}

function drawLine({ colour, values, look, band }: Line, xs: number[], { x, y }: Frame): Child {
  const points = (ys: Line['values']): string[] => pointList(xs, ys, x, y);
  const dot = (value: number | null, i: number): Child =>
    value !== null && svg('circle', { cx: x(xs[i]), cy: y(value), r: look === 'dots' ? 2 : 3.5 });
  return svg(
    'g',
    { class: `series ${look ?? ''}`, style: { color: colour } },
    band && svg('polygon', { points: [...points(band.high), ...points(band.low).reverse()].join(' ') }),
    look !== 'dots' && svg('polyline', { points: points(values).join(' ') }),
    (look === 'dots' || look === 'joined-dots' || xs.length === 1) && values.map(dot),
  );
}

function drawAmounts(values: number[], xs: number[], { x, bottom }: Frame): Child {
  const most = Math.max(...values) || 1;
  const width = Math.max(1, Math.min(14, (0.8 * (x(xs[xs.length - 1]) - x(xs[0]))) / xs.length || 14));
  return values.map((value, i) => {
    const height = ((AMOUNTS_HEIGHT - 4) * Math.max(0, value)) / most;
    return svg('rect', { class: 'amount', x: x(xs[i]) - width / 2, y: bottom - height, width, height });
  });
}

function draw(chart: Chart, width: number, height: number): { picture: SVGElement; frame: Frame } {
  const { xs, lines, amounts, marker } = chart;
  const [top, bottom, right] = [MARGIN.top, height - MARGIN.bottom, width - MARGIN.right];
  const floor = amounts ? bottom - AMOUNTS_HEIGHT : bottom;
  const yCount = Math.min(MOST_Y_TICKS, (floor - top) / TICK_ROOM.y);
  const [yLow, yHigh] = yRangeOf(chart, yCount);
  const yTicks = numberTicks(chart.showY)(yLow, yHigh, yCount);
  const left = 12 + CHARACTER_WIDTH * Math.max(2, ...yTicks.map(({ label }) => label.length));
  const [xLow, xHigh] = widened(chart.xRange ?? [xs[0], xs[xs.length - 1]]);
  const x: Scale = (value) => left + ((value - xLow) / (xHigh - xLow)) * (right - left);
  const y: Scale = (value) => floor - ((value - yLow) / (yHigh - yLow)) * (floor - top);
  const frame = { x, y, bottom };
  const picture = svg(
    'svg',
    { width, height, 'aria-hidden': true },
    yTicks.map(({ value, label }) => [
      svg('line', { class: 'rule', x1: left, x2: right, y1: y(value), y2: y(value) }),
      svg('text', { x: left - 7, y: y(value) + 4, 'text-anchor': 'end' }, label),
    ]),
    chart.xTicks(xLow, xHigh, Math.max(2, (right - left) / TICK_ROOM.x)).map(({ value, label }) => {
      const half = (CHARACTER_WIDTH * label.length) / 2;
      const middle = Math.max(half, Math.min(width - half, x(value)));
      return [
        svg('line', { class: 'rule', x1: x(value), x2: x(value), y1: bottom, y2: bottom + 5 }),
        svg('text', { x: middle, y: height - 5, 'text-anchor': 'middle' }, label),
      ];
    }),
    amounts && drawAmounts(amounts.values, xs, frame),
    marker !== undefined && svg('line', { class: 'marker', x1: x(marker), x2: x(marker), y1: top, y2: bottom }),
    chart.hasDiagonal && svg('line', { class: 'marker', x1: left, x2: right, y1: y(xLow), y2: y(xHigh) }),
    lines.map((line) => drawLine(line, xs, frame)),
  );
  return { picture, frame };
}

function readout({ xs, lines, amounts, showX, showY }: Chart, i: number): Child {
  const row = (mark: string, name: string, value: string): HTMLElement =>
    h('div', {}, swatch(mark), own(name), h('b', {}, value));
  return [
    h('b', {}, showX(xs[i])),
    lines.map(({ name, colour, values: { [i]: value }, band }) => {
      if (value === null) return undefined;
      return row(
        colour,
        name,
        showY(value) + (band ? ` (${showY(band.low[i] ?? value)} to ${showY(band.high[i] ?? value)})` : ''),
      );
    }),
    amounts && row('var(--pale)', amounts.name, amounts.show(amounts.values[i])),
  ];
}

export function lineChart(chart: Chart): HTMLElement {
  const { xs, label, height } = chart;
  const [tip, cursor] = [h('div', { class: 'tip', role: 'status' }), h('div', { class: 'cursor', hidden: true })];
  const style = { height: `min(${height}px, 66vw)` };
  const holder = h('div', { class: 'chart', role: 'group', 'aria-label': label, tabindex: 0, style });
  let frame: Frame | undefined;
  let at = 0;

  const point = (index: number): void => {
    if (!frame) return;
    at = Math.max(0, Math.min(xs.length - 1, index));
    const [place, width] = [frame.x(xs[at]), holder.clientWidth];
    fill(tip, readout(chart, at));
    const beside = place > width / 2 ? place - tip.offsetWidth - 10 : place + 10;
    tip.style.left = `${Math.max(0, Math.min(width - tip.offsetWidth, beside))}px`;
    cursor.style.left = `${place}px`;
    cursor.hidden = false;
  };
  const leave = (): void => {
    fill(tip);
    cursor.hidden = true;
  };
  const follow = ({ clientX }: PointerEvent): void => {
    const place = clientX - holder.getBoundingClientRect().left;
    const distances = xs.map((x) => Math.abs((frame?.x(x) ?? 0) - place));
    point(distances.indexOf(Math.min(...distances)));
  };
  holder.addEventListener('pointermove', follow);
  holder.addEventListener('pointerdown', follow);
  holder.addEventListener('pointerleave', leave);
  holder.addEventListener('focus', () => point(at));
  holder.addEventListener('blur', leave);
  holder.addEventListener('keydown', (event) => {
    const index = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: xs.length - 1 }[event.key];
    if (event.key === 'Escape') leave();
    if (index === undefined) return;
    event.preventDefault();
    point(index);
  });

  const observer = new ResizeObserver(() => {
    if (!holder.isConnected) observer.disconnect();
    if (holder.clientWidth === 0) return;
    const drawn = draw(chart, holder.clientWidth, holder.clientHeight);
    frame = drawn.frame;
    fill(holder, drawn.picture, cursor, tip);
  });
  observer.observe(holder);
  return holder;
}
