// Admits the values of a table's category columns that an endless stream brings after its warm-up.
import { MAX_CATEGORIES } from '../../shared/corpus/limits.js';
import type { Field } from '../../shared/corpus/rows.js';
import type { NameRows } from '../../shared/transport/messages.js';

/** A model has room for few, so a value must show that it recurs. */
const LEAST_ROWS = 5;
const MAX_CANDIDATES = 100_000;

export class LateCategories {
  /** Rows by name, which is the field's number, a colon and the value. */
  private readonly candidates = new Map<string, number>();

  observe(unknown: NameRows): void {
    if (this.candidates.size > MAX_CANDIDATES) this.candidates.clear();
    for (const [name, rows] of unknown) this.candidates.set(name, (this.candidates.get(name) ?? 0) + rows);
  }

  /** The fields with the new values, commonest first, after their old ones; undefined if there is none. */
  review(fields: Field[]): Field[] | undefined {
    let grown: Field[] | undefined;
    for (const [name] of [...this.candidates].filter(([, rows]) => rows >= LEAST_ROWS).sort((a, b) => b[1] - a[1])) {
      this.candidates.delete(name);
      const [index, value] = [Number.parseInt(name, 10), name.slice(name.indexOf(':') + 1)];
      const field = (grown ?? fields)[index];
      if (field.kind !== 'category' || field.categories.length >= MAX_CATEGORIES || field.categories.includes(value))
        continue;
      grown = (grown ?? fields).with(index, { ...field, categories: [...field.categories, value] });
    }
    return grown;
  }
}
