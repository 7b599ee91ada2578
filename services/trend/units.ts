// Units of time, for reading and showing durations.

export const DAY_MS = 86_400_000;

/** Longest first. */
const UNITS = [
  { name: 'year', suffix: 'y', ms: 365.25 * DAY_MS },
  { name: 'day', suffix: 'd', ms: DAY_MS },
  { name: 'hour', suffix: 'h', ms: 3_600_000 },
  { name: 'minute', suffix: 'min', ms: 60_000 },
  { name: 'second', suffix: 's', ms: 1000 },
];

/** The longest unit that goes into a duration three times. */
export function unitFor(ms: number): (typeof UNITS)[number] {
  return UNITS.find((unit) => ms >= 3 * unit.ms) ?? UNITS[UNITS.length - 1];
}

export function showDuration(ms: number): string {
  const unit = unitFor(ms);
  return `${Number((ms / unit.ms).toPrecision(3))} ${unit.name}s`;
}

/** Milliseconds in a duration such as `10y` or `90min`, or NaN. */
export function parseDuration(text: string): number {
  const [, amount, suffix] = /^([\d.]+)\s*([a-z]+)$/.exec(text.trim()) ?? [];
  const unit = UNITS.find((each) => [each.suffix, each.name, `${each.name}s`].includes(suffix));
  return unit ? Number(amount) * unit.ms : Number.NaN;
}

/** The date alone, unless the span that it is part of is a matter of days. */
export function showTime(time: number, spanMs: number): string {
  const iso = new Date(time).toISOString();
  return spanMs >= 30 * DAY_MS ? iso.slice(0, iso.indexOf('T')) : iso.replace('.000Z', 'Z');
}
