// Parses one JSON record, within the limits on nesting.
import { messageOf } from '../../errors.js';
import { MAX_NESTING } from '../limits.js';
import { shorten, Unreadable } from '../reject.js';

const tooDeep = (): Unreadable => new Unreadable('too-large', `the record is nested over ${MAX_NESTING} levels deep`);

/** Also refuses deep nesting. */
function hasRoundedInteger(value: unknown, depth: number): boolean {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value !== 'object' || value === null) return false;
  if (depth === MAX_NESTING) throw tooDeep();
  let found = false;
  for (const item of Array.isArray(value) ? value : Object.values(value)) {
    if (typeof item !== 'string' && hasRoundedInteger(item, depth + 1)) found = true;
  }
  return found;
}

/** Applies `change` to the stretches of JSON text between its strings. */
function outsideStrings(text: string, change: (stretch: string) => string): string {
  const parts: string[] = [];
  for (let at = 0; at < text.length; ) {
    const open = text.indexOf('"', at);
    parts.push(change(text.slice(at, open < 0 ? undefined : open)));
    if (open < 0) break;
    for (at = open + 1; at < text.length && text[at] !== '"'; ) at += text[at] === '\\' ? 2 : 1;
    parts.push(text.slice(open, ++at));
  }
  return parts.join('');
}

/** What JSON.parse would round, and what Python writes though JSON has no such thing. */
const SPECIAL_NUMBER = /(?<![\w.+-])(?:-?\d{16,}(?![\d.eE])|-?Infinity|NaN)/g;

function protectNumbers(text: string): string {
  return outsideStrings(text, (part) =>
    part.replace(SPECIAL_NUMBER, (found) => (found === 'NaN' ? 'null' : `"${found}"`)),
  );
}

/** A record this long has its nesting checked first, since each level costs JSON.parse a hundred bytes. */
const LONG_RECORD = 2 ** 18;

function checkNesting(text: string): void {
  let depth = 0;
  outsideStrings(text, (stretch) => {
    for (const character of stretch) {
      if (character === ']' || character === '}') depth--;
      else if ((character === '[' || character === '{') && ++depth > MAX_NESTING) throw tooDeep();
    }
    return '';
  });
}

/** JSON.parse, but integers too long for a double become strings. Throws `Unreadable`. */
export function parseJson(text: string): unknown {
  if (text.length > LONG_RECORD) checkNesting(text);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    // `cat` leaves byte-order marks in the middle of a file.
    const mended = protectNumbers(text.replace(/^\ufeff/, ''));
    if (mended !== text) return parseJson(mended);
    throw new Unreadable('malformed', `not valid JSON: ${shorten(messageOf(error), 120)}`);
  }
  return hasRoundedInteger(value, 0) ? JSON.parse(protectNumbers(text)) : value;
}

export function undouble(text: string): string {
  return text.replaceAll('\\\\', '\\');
}

function isJson(text: string): boolean {
  try {
    parseJson(text);
    return true;
  } catch {
    return false;
  }
}

/** Whether JSON Lines came through PostgreSQL's COPY: no backslash stands alone, and some line is JSON only without them. */
export function hasDoubledBackslashes(head: Buffer): boolean {
  if (!head.includes('\\\\"')) return false;
  const text = head.toString();
  if (text.replaceAll('\\\\', '').includes('\\')) return false;
  return text.split('\n').some((line) => line.includes('\\') && !isJson(line) && isJson(undouble(line)));
}
