// Which columns of Parquet or Arrow a run can need, before its reading is chosen and after.
import type { IsRead } from '../columnar/selection.js';
import { columnMatcher, plainName, type Role, USUAL_NAMES } from '../columns.js';
import { layoutColumns } from '../exports/layouts.js';
import { splitList } from '../options.js';
import { JUDGEMENT_NAMES } from '../schema/judgements.js';
import { columnsOf, givenColumns, type Reading, type ReadingPlan } from '../schema/reading.js';

/** Whether a column is one of `names`, or holds one. */
function holding(names: string[]): IsRead {
  const tops = names.flatMap((name) => name.split('.').map((_, i, parts) => parts.slice(0, i + 1).join('.')));
  const plain = new Set(tops.map(plainName));
  const isInside = columnMatcher(names);
  return (column) => plain.has(plainName(column)) || isInside(column);
}

/** All that may hold a part of a record, and with `hasFeatures` all that may be a feature. */
export function possibleColumns(
  { options, saved, resumed, lexicon, purpose, kept }: ReadingPlan,
  hasFeatures: boolean,
): IsRead {
  const roles = Object.keys(USUAL_NAMES) as Role[];
  const isPart = holding([
    ...roles.flatMap((role) => [...USUAL_NAMES[role], ...givenColumns(options, role)]),
    ...[saved, saved?.items, resumed].flatMap((reading) => (reading ? columnsOf(reading) : [])),
    ...(kept?.columns ?? []),
    ...layoutColumns(),
    ...JUDGEMENT_NAMES,
    'month',
    'day',
  ]);
  if (!hasFeatures) return isPart;
  const fields = saved && purpose !== 'train' ? (lexicon?.fields.map(({ name }) => name) ?? []) : [];
  const listed = fields.length > 0 ? fields : splitList(options.includeColumns);
  const [isListed, isExcluded] = [holding(listed), columnMatcher(splitList(options.excludeColumns))];
  return (column) => (listed.length > 0 ? isPart(column) || isListed(column) : !isExcluded(column) || isPart(column));
}

export function usedColumns(reading: Reading): IsRead {
  return holding(columnsOf(reading));
}
