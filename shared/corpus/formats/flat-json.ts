// Parses short JSON records that look like the one before, by a pattern, in a third of the time of JSON.parse.
import { type Fields, isFields } from '../columns.js';
import { parseJson } from './json-text.js';

const PLAIN = String.raw`[^"\\\x00-\x1f]*`;

interface Kind {
  /** With one group. */
  pattern: string;
  holds(value: unknown): boolean;
  read(found: string | undefined): unknown;
}

/** Numbers have too few digits to be rounded. */
const KINDS: Kind[] = [
  { pattern: `"(${PLAIN})"`, holds: (value) => typeof value === 'string', read: (found) => found },
  {
    pattern: String.raw`(-?(?:0|[1-9]\d{0,14})(?:\.\d+)?)`,
    holds: (value) => typeof value === 'number',
    read: Number,
  },
  {
    pattern: '(true|false|null)',
    holds: (value) => value === null || value === !!value,
    read: (found) => JSON.parse(`${found}`),
  },
  {
    pattern: String.raw`\[(?:"(${PLAIN})")?\]`,
    holds: Array.isArray,
    read: (found) => (found === undefined ? [] : [found]),
  },
];
const [MOST_KEYS, MOST_SHAPES] = [32, 3];
/** A pattern is given up once it has failed this much more often than it has matched. */
const MOST_FAILURES = 16;

interface Shape {
  pattern: RegExp;
  keys: string[];
  kinds: Kind[];
  blank: Fields;
}

function shapeOf(record: unknown): Shape | undefined {
  const keys = isFields(record) ? Object.keys(record) : [];
  const kinds = keys.flatMap((key) => KINDS.find(({ holds }) => holds((record as Fields)[key])) ?? []);
  const isFlat = keys.length > 0 && kinds.length === keys.length && keys.length <= MOST_KEYS;
  if (!isFlat || !keys.every((key) => /^[\w -]{1,100}$/.test(key))) return undefined;
  const members = keys.map((key, i) => `"${key}": ?${kinds[i].pattern}`);
  const blank = Object.fromEntries(keys.map((key) => [key, null]));
  return { pattern: new RegExp(String.raw`^\{${members.join(', ?')}\}[ \r\n]*$`), keys, kinds, blank };
}

/** For the records of one chunk. Its strings may be views of the text that they came from. */
export class FlatJson {
  private shape: Shape | undefined;
  private shapesTried = 0;
  private failures = 0;

  /** As `parseJson`. */
  parse(text: string): unknown {
    const { shape } = this;
    const found = shape?.pattern.exec(text);
    if (shape && found) {
      const record = { ...shape.blank };
      for (let i = 0; i < shape.keys.length; i++) {
        record[shape.keys[i]] = shape.kinds[i] === KINDS[0] ? found[i + 1] : shape.kinds[i].read(found[i + 1]);
      }
      this.failures--;
      return record;
    }
    const value = parseJson(text);
    if (!shape || ++this.failures > MOST_FAILURES) {
      this.shape = this.shapesTried++ < MOST_SHAPES ? shapeOf(value) : undefined;
      this.failures = 0;
    }
    return value;
  }
}
