// Twin of the kernel that takes the text out of JSON records without parsing them.

const [QUOTE, BACKSLASH] = Buffer.from('"\\');
/** Wherever `stripMarkup` could change a text, and a little more often. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's colour code starts with Escape
const MARKUP = /[&<@\x1b]|:\/|www/i;
const LONGEST_ITEM = 1000;
const HALF_A_PAIR = /\p{Surrogate}/u;

function closingQuote(record: string, start: number): number {
  let at = start;
  while (at < record.length && record.charCodeAt(at) !== QUOTE) at += record.charCodeAt(at) === BACKSLASH ? 2 : 1;
  return at;
}

function skipSpaces(record: string, start: number): number {
  let at = start;
  while (record[at] === ' ') at++;
  return at;
}

/** The closing bracket of a list of strings, or the record's length. */
function closingBracket(record: string, start: number): number {
  for (let at = skipSpaces(record, start); record[at] === '"'; at = skipSpaces(record, at + 1)) {
    const close = closingQuote(record, at + 1);
    if (close - at > LONGEST_ITEM) break;
    at = skipSpaces(record, close + 1);
    if (record[at] === ']') return at;
    if (record[at] !== ',') break;
  }
  return record.length;
}

/** Where the content of the key's string or list starts and ends. Both strings hold a byte in each character. */
function findText(record: string, key: string, isList: number): [number, number] | undefined {
  let found: [number, number] | undefined;
  if (record[0] !== '{') return undefined;
  for (let at = 0, depth = 0; at < record.length; ) {
    const character = record[at++];
    depth += Number('{['.includes(character)) - Number('}]'.includes(character));
    if (character !== '"') continue;
    const close = closingQuote(record, at);
    if (close >= record.length) return undefined;
    const name = record.slice(at, close);
    at = skipSpaces(record, close + 1);
    if (depth !== 1 || at === record.length || ',}]'.includes(record[at])) continue;
    // An escape may spell the key in another way.
    if (record[at] !== ':' || name.includes('\\')) return undefined;
    if (name !== key) continue;
    at = skipSpaces(record, at + 1);
    if (found || record[at] !== (isList ? '[' : '"')) return undefined;
    found = [at + 1, (isList ? closingBracket : closingQuote)(record, at + 1)];
    if (found[1] >= record.length) return undefined;
    at = found[1] + 1;
  }
  return found;
}

function plainText(quoted: Buffer): string | undefined {
  try {
    const value: string | string[] = JSON.parse(quoted.toString());
    const isPlain = typeof value === 'string' ? !MARKUP.test(value) : !value.some((item) => /[^!-\uffff]/.test(item));
    const text = typeof value === 'string' ? value : `${value.join(' ')} `;
    return isPlain && !HALF_A_PAIR.test(text) ? text : undefined;
  } catch {
    return undefined;
  }
}

export interface LiftTextsArguments {
  bytes: Uint8Array;
  /** [records + 1] */
  offsets: Uint32Array;
  key: Uint8Array;
  /** if 1, the value is a list of strings without spaces, and each is written with one after it */
  isList: number;
  rests: Buffer;
  restOffsets: Uint32Array;
  texts: Buffer;
  textOffsets: Uint32Array;
}

/**
 * Takes the string under a top-level `key` out of each JSON record, so that it need never become a JavaScript string.
 * Its UTF-8 goes to `texts`, and the record with "" in its place to `rests`. A record that is unusual in any way, or
 * whose text may hold markup, adds to neither. Returns the bytes written to `texts`.
 */
export function liftTexts(given: LiftTextsArguments): number {
  const { bytes, offsets, key, isList, rests, restOffsets, texts, textOffsets } = given;
  const wanted = Buffer.from(key).toString('latin1');
  let [restEnd, textEnd] = [0, 0];
  restOffsets[0] = textOffsets[0] = 0;
  for (let i = 0; i + 1 < offsets.length; i++) {
    const record = Buffer.from(bytes.buffer, bytes.byteOffset + offsets[i], offsets[i + 1] - offsets[i]);
    const found = findText(record.toString('latin1'), wanted, isList);
    const text = found && plainText(record.subarray(found[0] - 1, found[1] + 1));
    if (found && text !== undefined) {
      restEnd += record.copy(rests, restEnd, 0, found[0]);
      restEnd += record.copy(rests, restEnd, found[1]);
      textEnd += texts.write(text, textEnd);
    }
    restOffsets[i + 1] = restEnd;
    textOffsets[i + 1] = textEnd;
  }
  return textEnd;
}
