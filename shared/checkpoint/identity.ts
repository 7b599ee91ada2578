// Says how two jobs differ.
import { isDeepStrictEqual } from 'node:util';
import type { JobIdentity } from './contents.js';

const MAX_NAMED = 5;
const MAX_VALUE_CHARACTERS = 60;

/** Such as `model.topics is 20 there and 50 here`; undefined for the same job. Key order does not count. */
export function describeDifference(stored: JobIdentity, wanted: JobIdentity): string | undefined {
  // Another model has other options, and listing them all would bury the point.
  if (stored.model.kind !== wanted.model.kind)
    return differences('model.kind', stored.model.kind, wanted.model.kind)[0];
  const asGiven = ({ asked, ...job }: JobIdentity): unknown =>
    JSON.parse(JSON.stringify({ ...job, model: { ...job.model, ...asked } }));
  const found = differences('', asGiven(stored), asGiven(wanted));
  if (found.length === 0) return undefined;
  const more = found.length > MAX_NAMED ? [`and ${found.length - MAX_NAMED} more`] : [];
  return [...found.slice(0, MAX_NAMED), ...more].join('; ');
}

function differences(path: string, stored: unknown, wanted: unknown): string[] {
  if (isDeepStrictEqual(stored, wanted)) return [];
  if (!isObject(stored) || !isObject(wanted)) return [`${path} is ${show(stored)} there and ${show(wanted)} here`];
  const [there, here] = [new Map(Object.entries(stored)), new Map(Object.entries(wanted))];
  return [...new Set([...there.keys(), ...here.keys()])].flatMap((key) =>
    differences(path === '' ? key : `${path}.${key}`, there.get(key), here.get(key)),
  );
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function show(value: unknown): string {
  const text = JSON.stringify(value) ?? 'not set';
  return text.length > MAX_VALUE_CHARACTERS ? `${text.slice(0, MAX_VALUE_CHARACTERS)}…` : text;
}
