// The list of a local run's unreadable rows.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import type { Reject } from '../../shared/corpus/parse/parse.js';
import { codeOf, InputError } from '../../shared/errors.js';
import type { Store } from '../../shared/storage/store.js';

const REJECTS_KEY = 'rejects.jsonl';
/** Held in memory until they are stored at the location; a file named by --rejects takes any number. */
const MOST_HELD = 100_000;

/** The rows that could not be read, each with its place and reason. */
export class Rejects {
  count = 0;
  private first: Reject | undefined;
  private readonly lines: string[] = [];
  private readonly descriptor: number | undefined;

  constructor(
    private readonly store: Store,
    private readonly file: string | undefined,
  ) {
    try {
      if (file !== undefined) this.descriptor = openSync(file, 'a');
    } catch (error) {
      throw new InputError(`Cannot write the rejects file ${file} (${codeOf(error)}). Choose another with --rejects.`);
    }
  }

  add(rejects: Reject[]): void {
    this.first ??= rejects[0];
    this.count += rejects.length;
    for (const { source, position, reason, message, record } of rejects) {
      const line = `${JSON.stringify({ source, line: position, reason, message, record })}\n`;
      if (this.descriptor !== undefined) writeFileSync(this.descriptor, line);
      else if (this.lines.length < MOST_HELD) this.lines.push(line);
    }
  }

  async save(): Promise<void> {
    if (this.lines.length > 0) await this.store.put(REJECTS_KEY, Buffer.from(this.lines.join('')));
    else if (this.file === undefined) await this.store.remove([REJECTS_KEY]);
  }

  /** How many of how many, the first of them, and where the list is. */
  describe(rows: number): string {
    const list = this.file ?? `${this.store.location.replace(/\/$/, '')}/${REJECTS_KEY}`;
    const which =
      this.file === undefined && this.count > MOST_HELD ? `the first ${MOST_HELD} (--rejects FILE takes all)` : 'them';
    const first = `${this.first?.source}, line ${this.first?.position}: ${this.first?.message.replace(/\.$/, '')}`;
    return `${this.count} of ${rows + this.count} rows could not be read (first: ${first}). ${list} lists ${which}.`;
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
  }
}
