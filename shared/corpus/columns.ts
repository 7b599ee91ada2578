// Column names: the usual ones for each role, and how a name finds its value in a record.
import { MAX_COLUMNS, MAX_NESTING } from './limits.js';

export type Fields = Record<string, unknown>;

export type Role = 'text' | 'id' | 'author' | 'time' | 'label' | 'weight' | 'group' | 'winner' | 'loser' | 'exposure';

/** Best first, as `plainName` writes them. A column called `weight` is too often a feature to be taken unasked. */
export const USUAL_NAMES: Record<Role, string[]> = {
  text: `tokens text body content fulltext document doc abstract article message review reviewtext tweet comment
    commenttext post selftext speech transcript sentence paragraph contents description summary headline title`.split(
    /\s+/,
  ),
  id: 'id idstr docid documentid uuid guid rowid recordid postid tweetid articleid'.split(' '),
  author: `author authors authorname user username screenname speaker creator byline writer sender authorid userid
    by`.split(/\s+/),
  time: `time date timestamp datetime createdat created createdutc publishedat published publishdate publicationdate
    pubdate postedat ts year`.split(/\s+/),
  label: 'label class target y outcome category sentiment'.split(' '),
  weight: [],
  group: 'bag bagid group groupid'.split(' '),
  winner: 'winner chosen preferred better'.split(' '),
  loser: 'loser rejected worse'.split(' '),
  exposure: [],
};

const plainNames = new Map<string, string>();

/** `Created At`, `created_at` and `createdAt` are one name. Remembered, since every record asks again. */
export function plainName(name: string): string {
  let plain = plainNames.get(name);
  if (plain === undefined) {
    plain = name
      .normalize()
      .toLowerCase()
      .replace(/[\s_@\u200b-]+/g, '');
    if (plainNames.size > MAX_COLUMNS) plainNames.clear();
    if (name.length < 100) plainNames.set(name, plain);
  }
  return plain;
}

export function isUsualName(name: string): boolean {
  return Object.values(USUAL_NAMES).some((names) => names.includes(plainName(name)));
}

export function isFields(value: unknown): value is Fields {
  return (
    typeof value === 'object' &&
    value !== null &&
    !Array.isArray(value) &&
    !(value instanceof Date) &&
    !ArrayBuffer.isView(value)
  );
}

/** The value under a name: exactly, else in any case, else as a dotted path. Undefined where there is no such key. */
export function lookUp(record: Fields, name: string): unknown {
  if (Object.hasOwn(record, name)) return record[name];
  const plain = plainName(name);
  for (const key of Object.keys(record)) if (plainName(key) === plain) return record[key];
  for (let dot = name.indexOf('.'); dot > 0; dot = name.indexOf('.', dot + 1)) {
    const inner = lookUp(record, name.slice(0, dot));
    if (inner === null) return null;
    if (typeof inner !== 'object') continue;
    const rest = name.slice(dot + 1);
    if (!Array.isArray(inner) || /^\d+(\.|$)/.test(rest)) return lookUp(inner as Fields, rest);
    return inner.map((item) => (isFields(item) ? lookUp(item, rest) : undefined));
  }
  return undefined;
}

/** Calls back with each value that is no object, under its dotted name. */
export function forEachLeaf(
  record: object,
  intoLists: boolean,
  visit: (name: string, value: unknown) => void,
  prefix = '',
  depth = 0,
): void {
  for (const key of Object.keys(record)) {
    const value = (record as Fields)[key];
    const isList = Array.isArray(value) || ArrayBuffer.isView(value);
    if (depth < MAX_NESTING && (isFields(value) || (intoLists && isList))) {
      forEachLeaf(value as object, intoLists, visit, `${prefix}${key}.`, depth + 1);
    } else visit(prefix + key, value);
  }
}

/** Whether a (dotted) column is one of `names`, or lies inside one. */
export function columnMatcher(names: string[]): (column: string) => boolean {
  const plain = new Set(names.map(plainName));
  return (column) => {
    const name = plainName(column);
    for (let dot = name.indexOf('.'); dot > 0; dot = name.indexOf('.', dot + 1)) {
      if (plain.has(name.slice(0, dot))) return true;
    }
    return plain.has(name);
  };
}

export function isBlank(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === 'string' && value.trim() === '');
}

/** By code unit, so that the machine's locale does not matter. */
export function compareNames(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
