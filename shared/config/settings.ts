// A schema's keys as settings that flags and variables can give.
import { closest, distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { InputError } from '../errors.js';

/** One key of a section, as flags, variables and help need it. A key inside another has a dot: `oauth.scope`. */
export interface Setting {
  key: string;
  type: 'number' | 'boolean' | 'list' | 'pairs' | 'number-or-text' | 'text';
  description: string;
  choices?: string[];
  fallback?: unknown;
}

interface Property {
  type?: string | string[];
  description?: string;
  enum?: string[];
  default?: unknown;
  anyOf?: Property[];
  properties?: Record<string, Property>;
}

function typeOf({ type, anyOf }: Property): Setting['type'] {
  const types = [type, ...(anyOf ?? []).map((each) => each.type)].flat().filter(Boolean);
  const isNumber = types.map((each) => each === 'number' || each === 'integer');
  if (isNumber.includes(true)) return isNumber.includes(false) ? 'number-or-text' : 'number';
  if (type === 'object') return 'pairs';
  return type === 'boolean' ? 'boolean' : type === 'array' ? 'list' : 'text';
}

/** Every model's command has the same few sections, and describing one takes milliseconds. */
const described = new WeakMap<z.ZodType, Setting[]>();

export function settingsOf(section: z.ZodType): Setting[] {
  const settings = described.get(section) ?? describe(section);
  described.set(section, settings);
  return settings;
}

function describe(section: z.ZodType): Setting[] {
  return settingsIn(z.toJSONSchema(section, { io: 'input', unrepresentable: 'any' }) as Property, '');
}

function settingsIn({ properties = {} }: Property, prefix: string): Setting[] {
  return Object.entries(properties).flatMap(([name, property]) => {
    const { description = '', enum: choices, default: fallback } = property;
    if (property.properties) return settingsIn(property, `${prefix}${name}.`);
    return { key: prefix + name, type: typeOf(property), description, choices, fallback };
  });
}

export function joinWords(key: string, separator: string): string {
  return key.replace(/[A-Z]/g, (letter) => separator + letter.toLowerCase()).replaceAll('.', separator);
}

/** A flag's or a variable's text as a value. `origin` names it in the message. */
export function parseSetting({ type }: Setting, text: string, origin: string): unknown {
  const isNumber = text.trim() !== '' && Number.isFinite(Number(text));
  if (type === 'number' && !isNumber)
    throw new InputError(`${origin} needs a number, and got ${JSON.stringify(text)}.`);
  if (type === 'number' || (type === 'number-or-text' && isNumber)) return Number(text);
  if (type === 'list') return text.split(',').map((item) => item.trim());
  if (type === 'pairs') {
    // A value may hold commas itself, as `cleanup.policy=compact,delete` does.
    const pairs = text.split(/,(?=[^,=]+=)/).map((pair) => /^([^=]+)=(.*)$/s.exec(pair.trim())?.slice(1));
    if (pairs.every(Boolean)) return Object.fromEntries(pairs as string[][]);
    throw new InputError(`${origin} needs pairs such as name=value,name=value.`);
  }
  if (type !== 'boolean') return text;
  if (/^(true|1|yes|false|0|no)$/i.test(text)) return /^(true|1|yes)$/i.test(text);
  throw new InputError(`${origin} needs true or false, and got ${JSON.stringify(text)}.`);
}

/** A sentence that offers the nearest name, or all of them if none is near. */
export function suggest(name: string, known: string[]): string {
  const nearest = known.length > 0 ? closest(name, known) : '';
  if (distance(name, nearest) <= Math.max(2, name.length / 3)) return `Did you mean ${nearest}?`;
  return known.length > 30 ? `The nearest is ${nearest}.` : `Choose from: ${known.join(', ')}.`;
}
