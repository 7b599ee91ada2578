// Numbers and times as the page shows them.

const WHOLE = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

export function count(value: number): string {
  return WHOLE.format(value);
}

export function compact(value: number): string {
  return Math.abs(value) < 10_000 ? count(value) : COMPACT.format(value);
}

export function abbreviated(value: number): string {
  return COMPACT.format(value);
}

export function figure(value: number, digits = 3): string {
  const plain = Number.isInteger(value) || Math.abs(value) >= 10 ** digits;
  const isTiny = value !== 0 && Math.abs(value) < 1e-4;
  const text = isTiny ? value.toExponential(1) : plain ? count(value) : String(Number(value.toPrecision(digits)));
  return text.replace(/^-/, '−');
}

export function signed(value: number): string {
  return `${value < 0 ? '−' : '+'}${Math.abs(value).toFixed(2)}`;
}

export function percent(share: number, digits = 1): string {
  return `${(100 * share).toFixed(digits)}%`;
}

/** For shares of any size: as many decimals as three digits need. */
export function finePercent(share: number): string {
  return `${Number((100 * share).toPrecision(3))}%`;
}

/** `heldOutShare` and `held_out_share` become "held out share". */
export function spaced(name: string): string {
  return name.replace(/(?<=[a-z])[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`).replaceAll('_', ' ');
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** How much of an ISO time's end to cut for a year, month, day, minute and second, with the longest gap of each. */
const PRECISIONS = [
  { cut: 20, ms: 365 * 86_400_000, start: '-01-01T00:00:00.000Z' },
  { cut: 17, ms: 28 * 86_400_000, start: '-01T00:00:00.000Z' },
  { cut: 14, ms: 86_400_000, start: 'T00:00:00.000Z' },
  { cut: 8, ms: 60_000, start: ':00.000Z' },
  { cut: 5, ms: 1000, start: '.000Z' },
];

function cutIso(time: number, cut = 1): string {
  return new Date(time).toISOString().slice(0, -cut).replace('T', ' ');
}

/** Shows rising times in UTC, as briefly as tells them apart. */
export function timeFormat(times: number[]): (time: number) => string {
  const gap = Math.min(...times.slice(1).map((time, i) => time - times[i]));
  const precision = PRECISIONS.find(({ ms }) => gap >= ms);
  return times.length > 1 ? (time) => cutIso(time, precision?.cut) : exactTime;
}

/** One time in UTC, without the zeros at its end. */
export function exactTime(time: number): string {
  const iso = new Date(time).toISOString();
  return cutIso(time, PRECISIONS.find(({ start }) => iso.endsWith(start))?.cut ?? 5);
}
