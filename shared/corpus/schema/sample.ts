// The sample of records from which a reading is chosen.
import { InputError } from '../../errors.js';
import {
  columnMatcher,
  type Fields,
  forEachLeaf,
  isBlank,
  isFields,
  lookUp,
  plainName,
  type Role,
  USUAL_NAMES,
} from '../columns.js';
import { MAX_COLUMNS } from '../limits.js';
import { listSome } from '../reject.js';

export class MissingColumn extends InputError {}

/** The first records of an input, and the names in them. */
export class Sample {
  readonly records: Fields[];
  /** Dotted names, with the number of records that have each. */
  readonly names = new Map<string, number>();

  constructor(
    records: unknown[],
    readonly where: string,
  ) {
    this.records = records.map((record) => (typeof record === 'string' ? { text: record } : record)).filter(isFields);
    for (const record of this.records) {
      forEachLeaf(record, false, (name) => {
        if (this.names.size <= MAX_COLUMNS) this.names.set(name, (this.names.get(name) ?? 0) + 1);
      });
    }
  }

  get isEmpty(): boolean {
    return this.records.length === 0;
  }

  has(name: string): boolean {
    const isWanted = columnMatcher([name]);
    return [...this.names.keys()].some(isWanted) || (name.includes('.') && this.values(name).length > 0);
  }

  values(name: string): unknown[] {
    return this.records.map((record) => lookUp(record, name)).filter((value) => !isBlank(value));
  }

  /** Columns with a usual name, best first; those with values before those without. */
  usual(role: Role): string[] {
    const tops = [...new Set([...this.names.keys()].map((name) => name.split('.')[0]))];
    const found = USUAL_NAMES[role].flatMap((usual) => tops.filter((name) => plainName(name) === usual));
    const usable = found.flatMap((name) => this.inside(role, name) ?? []);
    const isFilled = (name: string): boolean => this.records.some((record) => !isBlank(lookUp(record, name)));
    return [...usable.filter(isFilled), ...usable.filter((name) => !isFilled(name))];
  }

  /** `user` may be an object, with the author in `user.name`; `tokens` may be a count. */
  private inside(role: Role, name: string): string | undefined {
    const [value] = this.values(name);
    if (role === 'text' && plainName(name) === 'tokens') return typeof value === 'number' ? undefined : name;
    const first = Array.isArray(value) ? value[0] : value;
    if (!isFields(first)) return name;
    const keys =
      role === 'author' ? ['screen_name', 'username', 'login', 'name', 'id'] : ['$oid', '$date', 'rendered', role];
    const key = keys.find((candidate) => lookUp(first, candidate) !== undefined);
    return key && `${name}.${key}`;
  }

  missing(what: string, cure: string): MissingColumn {
    const found = listSome([...this.names.keys()]) || 'none';
    return new MissingColumn(`${this.where} has no ${what}. Columns found: ${found}. ${cure}`);
  }
}
