// A schema's keys as settings that flags and variables can give.
import { closest, distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { InputError } from '../errors.js';

/** One key of a flat section, as flags, variables and help need it. */
export interface Setting {
  key: string;
  type: 'number' | 'boolean' | 'list' | 'number-or-text' | 'text';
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
}

function typeOf({ type, anyOf }: Property): Setting['type'] {
  const types = [type, ...(anyOf ?? []).map((each) => each.type)].flat().filter(Boolean);
  const isNumber = types.map((each) => each === 'number' || each === 'integer');
  if (isNumber.includes(true)) return isNumber.includes(false) ? 'number-or-text' : 'number';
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
  const { properties = {} } = z.toJSONSchema(section, { io: 'input', unrepresentable: 'any' });
  return Object.entries(properties as Record<string, Property>).map(([key, property]) => ({
    key,
    type: typeOf(property),
    description: property.description ?? '',
    choices: property.enum,
    fallback: property.default,
  }));
}

export function joinWords(key: string, separator: string): string {
  return key.replace(/[A-Z]/g, (letter) => separator + letter.toLowerCase());
}

/** A flag's or a variable's text as a value. `origin` names it in the message. */
export function parseSetting({ type }: Setting, text: string, origin: string): unknown {
  const isNumber = text.trim() !== '' && Number.isFinite(Number(text));
  if (type === 'number' && !isNumber)
    throw new InputError(`${origin} needs a number, and got ${JSON.stringify(text)}.`);
  if (type === 'number' || (type === 'number-or-text' && isNumber)) return Number(text);
  if (type === 'list') return text.split(',').map((item) => item.trim());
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
