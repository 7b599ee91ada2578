// Writes results to standard output.
import { once } from 'node:events';
import type { Json } from '../../shared/memory/tensors.js';
import { printable, printableJson } from '../../shared/printable.js';

export { printable };

export async function write(bytes: string | Uint8Array): Promise<void> {
  if (!process.stdout.write(bytes)) await once(process.stdout, 'drain');
}

export function printLines(lines: string[]): Promise<void> {
  return write(lines.map((line) => `${printable(line)}\n`).join(''));
}

export function printJson(value: unknown): Promise<void> {
  return write(`${printableJson(JSON.stringify(value, null, 2))}\n`);
}

export function percent(share: number, digits = 0): string {
  return `${(100 * share).toFixed(digits)}%`;
}

function show(value: Json | undefined): string {
  if (typeof value === 'number') return Number.isInteger(value) ? String(value) : String(Number(value.toPrecision(5)));
  if (Array.isArray(value)) return value.map(show).join(', ');
  if (typeof value === 'object' && value)
    return Object.entries(value)
      .map(([key, inner]) => `${key} ${show(inner)}`)
      .join(', ');
  return String(value ?? 'none');
}

/** Facts as aligned lines, with nested ones indented. */
export function factLines(facts: object, indent = ''): string[] {
  const entries = Object.entries(facts).filter(([, value]) => value !== undefined && value?.length !== 0);
  const width = Math.max(...entries.map(([key]) => key.length));
  return entries.flatMap(([key, value]) => {
    const isNested = typeof value === 'object' && value && (!Array.isArray(value) || typeof value[0] === 'object');
    return isNested
      ? [indent + key, ...factLines(value, `${indent}  `)]
      : [`${indent}${key.padEnd(width)}  ${show(value)}`];
  });
}

/** ISO times, cut to what tells them apart: years alone if all fall on 1 January. */
export function timeShortener(times: string[]): (time: string) => string {
  const tail = ['-01-01T00:00:00.000Z', '-01T00:00:00.000Z', 'T00:00:00.000Z', ':00.000Z', '.000Z'].find((ending) =>
    times.every((time) => time.endsWith(ending)),
  );
  return (time) => time.slice(0, time.length - (tail?.length ?? 0));
}
