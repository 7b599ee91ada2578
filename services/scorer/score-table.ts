// Scores as a table: the id, the kept columns, and a column for each number of a score.
import { plainName } from '../../shared/corpus/columns.js';
import type { Reject } from '../../shared/corpus/parse/parse.js';
import { quote } from '../../shared/corpus/reject.js';
import { InputError } from '../../shared/errors.js';
import type { JsonObject } from '../../shared/memory/tensors.js';
import type { Table } from '../../shared/models/model.js';
import type { Cell } from './kept-columns.js';

type Column = Table['columns'][number];

/** One chunk's records, in order. A record that could not be read has NaN or null in every column of `scores`. */
export interface TablePart {
  ids: string[];
  /** By column. */
  kept: Cell[][];
  /** Empty if no record could be read. */
  scores: Column[];
  rejects: Reject[];
}

const isWordList = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'string');

/** `{ probabilities: { a: 0.9 }, latent: { sd: 1 } }` gives `probability_a` and `latent_sd`. A list of words is one cell. */
function flattened(score: object, prefix = ''): [string, unknown][] {
  return Object.entries(score).flatMap(([key, value]): [string, unknown][] =>
    typeof value === 'object' && value && !isWordList(value)
      ? flattened(value, `${prefix}${key === 'probabilities' && !prefix ? 'probability' : key}_`)
      : [[prefix + key, isWordList(value) ? value.join(', ') : value]],
  );
}

/** A topic model's table has its shares alone. */
export function scoreColumns(scores: (JsonObject | undefined)[]): Column[] {
  const first = scores.find(Boolean);
  if (Array.isArray(first?.topics)) {
    const columns = first.topics.map(() => new Float64Array(scores.length).fill(Number.NaN));
    for (const [row, score] of scores.entries()) {
      const shares = (score?.topics ?? []) as number[];
      for (let k = 0; k < shares.length; k++) columns[k][row] = shares[k];
    }
    return columns.map((values, k) => ({ name: `topic_${k}`, kind: 'number', values }));
  }
  const rows = scores.map((score) => new Map(flattened(score ?? {})));
  const names = new Set(rows.flatMap((row) => [...row.keys()]));
  return Array.from(names, (name) => {
    const cells = rows.map((row) => (row.get(name) ?? null) as Cell);
    // A score that some rows lack is a number.
    return columnOf(name, cells.every((cell) => cell === null) ? 'number' : kindOf(cells), cells);
  });
}

function kindOf(cells: Cell[]): Column['kind'] {
  const filled = cells.filter((cell) => cell !== null);
  if (filled.length > 0 && filled.every((cell) => cell instanceof Date)) return 'time';
  return filled.length > 0 && filled.every((cell) => typeof cell === 'number') ? 'number' : 'text';
}

function columnOf(name: string, kind: Column['kind'], cells: Cell[]): Column {
  if (kind !== 'text') return { name, kind, values: Float64Array.from(cells, (cell) => Number(cell ?? Number.NaN)) };
  const texts = cells.map((cell) => (cell instanceof Date ? cell.toISOString() : cell === null ? null : String(cell)));
  return { name, kind, values: texts as string[] };
}

/** A kept column gives way to the table's own, and to one that has its new name already. */
function apartFrom(own: string[], kept: string[]): string[] {
  const [clashing, taken] = [own, [...own, ...kept]].map((names) => new Set(names.map(plainName)));
  return kept.map((name) => {
    if (!clashing.has(plainName(name))) return name;
    let free = name;
    while (taken.has(plainName(free))) free = `input_${free}`;
    taken.add(plainName(free));
    return free;
  });
}

/** Tables with the same columns. With `isTyped`, a kept column must keep the type that its first rows have. */
export async function* scoreTables(
  parts: AsyncIterable<TablePart>,
  keptNames: string[],
  isTyped: boolean,
): AsyncGenerator<Table> {
  let model: { scores: Column[]; kinds: Column['kind'][] } | undefined;
  const waiting: TablePart[] = [];
  for await (const next of parts) {
    waiting.push(next);
    if (next.scores.length > 0) model ??= { scores: next.scores, kinds: next.kept.map(kindOf) };
    if (!model) continue;
    const { scores: wanted, kinds } = model;
    const freeNames = apartFrom(['id', ...wanted.map(({ name }) => name)], keptNames);
    for (const { ids, kept, scores } of waiting.splice(0)) {
      const keptColumns = keptNames.map((name, c) => {
        const kind = isTyped ? kinds[c] : kindOf(kept[c]);
        const odd = kind === 'text' ? -1 : kept[c].findIndex((cell) => cell !== null && kindOf([cell]) !== kind);
        if (odd < 0) return columnOf(freeNames[c], kind, kept[c]);
        throw new InputError(
          `--keep-columns: ${quote(name)} begins with ${kind}s, but holds ${quote(kept[c][odd])} in the row ${quote(ids[odd])}. Mend that, or write a .csv file.`,
        );
      });
      const found = new Map(scores.map((column) => [column.name, column]));
      const own = wanted.map(
        ({ name, kind }) =>
          found.get(name) ??
          columnOf(
            name,
            kind,
            ids.map(() => null),
          ),
      );
      yield { columns: [{ name: 'id', kind: 'text', values: ids }, ...keptColumns, ...own] };
    }
  }
  if (!model) throw new InputError('The input holds no row that can be scored, so no table was written.');
}
