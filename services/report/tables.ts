// A model's tables, cut to fit a page.
import type { Table } from '../../shared/models/model.js';
import type { Cell, Grid } from './data.js';
import { rounded } from './rounding.js';

const MOST_ROWS = 5000;
const MOST_COLUMNS = 40;

function cellAt({ kind, values }: Table['columns'][number], row: number): Cell {
  const value = values[row];
  if (typeof value === 'string') return value;
  if (!Number.isFinite(value)) return null;
  return kind === 'time' ? value : rounded(value);
}

/** Any table, as far as a page can hold it. With `sizes`, one for each row, the largest rows come first. */
export function gridOf(name: string, table: Table, sizes?: ArrayLike<number>): Grid {
  const columns = table.columns.slice(0, MOST_COLUMNS);
  const order = Array.from({ length: columns[0]?.values.length ?? 0 }, (_, row) => row);
  if (sizes) order.sort((a, b) => sizes[b] - sizes[a]);
  return {
    name,
    columns: columns.map(({ name, kind }) => ({ name, kind })),
    rows: order.slice(0, MOST_ROWS).map((row) => columns.map((column) => cellAt(column, row))),
    total: order.length,
    totalColumns: table.columns.length,
  };
}
