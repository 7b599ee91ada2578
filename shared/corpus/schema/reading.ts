// A reading: which column holds what, and how its values are read. It is chosen once, from a sample.
import { InputError } from '../../errors.js';
import { columnMatcher, plainName, type Role } from '../columns.js';
import { findLayout, LAYOUTS } from '../exports/layouts.js';
import { type InputOptions, splitList } from '../options.js';
import { listSome, quote } from '../reject.js';
import { type Lexicon, type Need, type Needs, TARGET_FIELDS } from '../rows.js';
import type { TableSettings } from '../table/cell-table.js';
import { planTokeniser } from '../text/settings.js';
import { TOKENISER_VERSION, type TokeniserSettings } from '../text/words.js';
import { findJudgementColumns, flagOf, type JudgementColumns } from './judgements.js';
import { Sample } from './sample.js';
import { decideDateFormat, holdsDates } from './time-column.js';
import { checkDateFormat, isPattern } from './time-pattern.js';

/** Version 2 adds `named`, `layout` and `judgements`, more styles of time, and the tokeniser's own version. */
export const READING_VERSION = 2;

type Contents = Exclude<Needs['content'], 'either'>;

/** All that decides how a record becomes a row. Plain JSON, stored in the checkpoint. */
export interface Reading {
  version: number;
  /** As they apply to this run. */
  needs: Needs & { content: Contents };
  /** Whether a record with no text at all is an empty row, as in scoring, or a reject. */
  textIsOptional: boolean;
  /** The columns of each part that is read. Text and time may take several. */
  columns: Partial<Record<Role, string[]>>;
  /** The parts whose column the user named. A record that lacks it does not fall back on the standard name. */
  named?: Role[];
  /** A key of `LAYOUTS`, where the input is a well-known export. */
  layout?: string;
  judgements?: JudgementColumns;
  /** A longer text becomes several rows. Only local training sets this, and it is not stored. */
  splitWords?: number;
  /** Columns that a command wants as they are, beside the parts. They are not stored. */
  kept?: string[];
  dateFormat?: string;
  /** Set where the format was inferred, so that another input may show another. */
  dateFormatIsInferred?: boolean;
  authorSeparator?: string;
  tokeniser: TokeniserSettings;
  table: TableSettings;
  /** Where judgements are of items that have features: how such an item is read. */
  items?: Reading;
}

export interface ReadingPlan {
  options: InputOptions;
  needs: Needs;
  purpose: 'train' | 'score' | 'evaluate';
  /** A checkpoint's reading: its tokeniser is kept, and its columns unless they are overridden or absent. */
  saved?: Reading;
  /** When scoring a table: says which columns must be there. */
  lexicon?: Lexicon;
  /** The reading of an unfinished job of version 1. It is kept, and files are told apart as they were then. */
  resumed?: Reading;
  /** Further columns that the input must have, and the flag that named them. */
  kept?: { columns: string[]; flag: string };
}

export function givenColumns(options: InputOptions, role: Role): string[] {
  const given = options[`${role}Column`];
  if (given === undefined) return [];
  return role === 'text' || role === 'time' ? splitList(given) : [given];
}

/** The columns that a reading looks at, beside a table's features. */
export function columnsOf({ columns, layout, kept = [], judgements: { sides: given, tie } = {} }: Reading): string[] {
  const sides: string[] = given ?? [];
  const others = [...kept, ...sides, ...sides.map(flagOf), tie, LAYOUTS[layout ?? '']?.notices?.[0]];
  return [...Object.entries(columns).flat(2), 'tokens', ...others.filter((name) => name !== undefined)];
}

/** Counts that were learned per unit of exposure cannot be predicted without one. */
function findExposure(
  saved: string | undefined,
  purpose: ReadingPlan['purpose'],
  sample: Sample,
): string[] | undefined {
  if (saved === undefined) return purpose === 'train' && sample.has('exposure') ? ['exposure'] : undefined;
  throw sample.missing(
    `column ${quote(saved)}, which holds the exposure`,
    'Add it (1 gives the rate), or name another with --exposure-column.',
  );
}

function findColumns(
  role: Role,
  need: Need,
  { options, saved, purpose, needs }: ReadingPlan,
  sample: Sample,
  layout: string | undefined,
): string[] | undefined {
  if (need === 'unused') return undefined;
  const given = givenColumns(options, role);
  const before = saved?.columns[role];
  if (given.length > 0) {
    const absent = given.find((name) => !sample.isEmpty && !sample.has(name));
    if (absent === undefined) return given;
    // Scoring may inherit the options of training, and its input may well be named otherwise.
    if (String(before) !== String(given)) throw sample.missing(`column ${quote(absent)}`, `Check --${role}-column.`);
  }
  const isKept = before && (sample.isEmpty || before.every((name) => sample.has(name)));
  if (isKept && (layout === saved?.layout || saved?.named?.includes(role))) return before;
  const { columns, isTextRepeated } = LAYOUTS[layout ?? ''] ?? {};
  const exported = columns?.[role]?.filter((name) => (role === 'text' && isTextRepeated) || sample.has(name)) ?? [];
  if (exported.length > 0) return role === 'text' ? exported : exported.slice(0, 1);
  if (isKept) return before;
  if (role === 'weight') return undefined;
  if (role === 'exposure') return findExposure(before?.[0], purpose, sample);
  if (role === 'label' && needs.target === 'count' && sample.has('count')) return ['count'];
  const candidates = sample.usual(role);
  const usual = (role === 'time' && candidates.find((name) => holdsDates(sample.values(name)))) || candidates[0];
  if (usual === undefined) {
    const isNeeded = need === 'required' && !sample.isEmpty && !(role === 'author' && purpose !== 'train');
    if (isNeeded) throw sample.missing(`${role} column`, `Name it with --${role}-column.`);
    // A later record may have what the sample lacks, and the standard name serves anyway.
    return purpose === 'score' && before?.length === 1 ? before : [role];
  }
  if (role !== 'time' || plainName(usual) !== 'year' || !sample.has('month')) return [usual];
  return sample.has('day') ? [usual, 'month', 'day'] : [usual, 'month'];
}

/** Mean words a cell from which a column is prose, not a category: fewer where its name is a strong hint. */
const proseWords = (column: string): number => (['body', 'content', 'fulltext'].includes(plainName(column)) ? 2 : 4);

function decideContent({ needs, options, saved }: ReadingPlan, sample: Sample, notes: string[]): Contents {
  if (needs.content !== 'either') return needs.content;
  if (saved) return saved.needs.content;
  if (options.textColumn) return 'text';
  if (options.includeColumns) return 'table';
  if (sample.isEmpty) return 'text';
  const isExcluded = columnMatcher(splitList(options.excludeColumns));
  const column = sample.usual('text').find((name) => !isExcluded(name));
  if (column === undefined) return 'table';
  if (['text', 'tokens'].includes(plainName(column))) return 'text';
  const values = sample.values(column).map((value) => String(value).slice(0, 200));
  const words = values.reduce(
    (sum, value) => sum + Math.max(value.split(' ').length, (Buffer.byteLength(value) - value.length) / 4),
    0,
  );
  if (values.length > 0 && words >= proseWords(column) * values.length) return 'text';
  notes.push(`Reading a table: column ${quote(column)} is too short to be text (--text-column overrides this).`);
  return 'table';
}

function planTable({ options, saved, lexicon, purpose }: ReadingPlan, sample: Sample): TableSettings {
  const missingValues = [...new Set([...(saved?.table.missingValues ?? []), ...splitList(options.missingValues)])];
  if (saved && lexicon && lexicon.fields.length > 0 && purpose !== 'train') {
    const fields = lexicon.fields
      .slice(saved.needs.target ? TARGET_FIELDS.length : 0)
      .map(({ name, kind }) => ({ name, kind }));
    const present = new Set([...sample.names.keys()].map(plainName));
    const absent = fields
      .map(({ name }) => name)
      .filter((name) => !sample.isEmpty && !present.has(plainName(name)) && !saved.table.optional.includes(name))
      .filter((name) => !sample.has(name));
    if (absent.length > 0) {
      throw sample.missing(
        `column ${listSome(absent, 10)}, which the model needs from row 1 on`,
        'Add it, with empty cells for unknown values.',
      );
    }
    return { ...saved.table, missingValues, fields };
  }
  for (const key of ['include', 'exclude', 'category'] as const) {
    const absent = splitList(options[`${key}Columns`]).find((name) => !sample.isEmpty && !sample.has(name));
    if (absent !== undefined && !saved) throw sample.missing(`column ${quote(absent)}`, `Check --${key}-columns.`);
  }
  return {
    include: options.includeColumns ? splitList(options.includeColumns) : (saved?.table.include ?? []),
    exclude: options.excludeColumns ? splitList(options.excludeColumns) : (saved?.table.exclude ?? []),
    missingValues,
    optional: [...sample.names].filter(([, count]) => count < sample.records.length).map(([name]) => name),
  };
}

function holdsJudgements({ options, saved }: ReadingPlan, sample: Sample): boolean {
  if (findJudgementColumns(sample, false).sides?.every((side) => sample.has(flagOf(side)))) return true;
  if (sample.isEmpty || options.winnerColumn || sample.usual('winner').length > 0) return true;
  return saved?.columns.winner?.some((name) => sample.has(name)) ?? false;
}

/** A model of the first tokeniser knew no exports, and scores their columns as it always did. */
function chooseLayout({ saved }: ReadingPlan, sample: Sample): string | undefined {
  if (saved && saved.tokeniser.version === undefined) return undefined;
  const isKept = sample.isEmpty || saved?.columns.text?.every((name) => sample.has(name));
  return findLayout((name) => sample.has(name)) ?? (isKept ? saved?.layout : undefined);
}

function chooseJudgements({ options, saved }: ReadingPlan, sample: Sample): JudgementColumns {
  if (sample.isEmpty) return saved?.judgements ?? {};
  const losers = [...givenColumns(options, 'loser'), ...(saved?.columns.loser ?? []), ...sample.usual('loser')];
  return findJudgementColumns(
    sample,
    losers.some((name) => sample.has(name)),
  );
}

const NO_TABLE: TableSettings = { include: [], exclude: [], missingValues: [], optional: [] };
const NO_TOKENISER: TokeniserSettings = { stopWords: [], minLength: 1, maxLength: 1, keepNumbers: false };

/** As `planReading`, with the choices that the user should see. `where` names the input in messages. */
export async function explainReading(
  plan: ReadingPlan,
  sampleRecords: unknown[],
  where: string,
): Promise<{ reading: Reading; notes: string[] }> {
  const { options, saved, purpose } = plan;
  if (saved && (saved.version > READING_VERSION || (saved.tokeniser.version ?? 1) > TOKENISER_VERSION)) {
    throw new InputError(
      `The checkpoint's input settings have format ${saved.version}. Upgrade varistream to read them.`,
    );
  }
  if (plan.resumed) return { reading: plan.resumed, notes: [] };
  if (options.dateFormat !== saved?.dateFormat) checkDateFormat(options.dateFormat);
  const sample = new Sample(sampleRecords, where);
  if (saved?.items && purpose === 'score' && !holdsJudgements(plan, sample)) {
    return explainReading({ ...plan, needs: saved.items.needs, saved: saved.items }, sampleRecords, where);
  }
  const lacking = plan.kept?.columns.find((name) => !sample.isEmpty && !sample.has(name));
  if (lacking !== undefined) throw sample.missing(`column ${quote(lacking)}`, `Check ${plan.kept?.flag}.`);
  const relax = (need: Need): Need => (need === 'required' && purpose === 'score' ? 'optional' : need);
  const notes: string[] = [];
  const content = decideContent(plan, sample, notes);
  const label = purpose === 'score' ? 'unused' : plan.needs.label;
  const group = plan.needs.group && { group: relax(plan.needs.group) };
  const { target, wholeCounts } = plan.needs;
  const amounts = { ...(target && { target }), ...(wholeCounts && { wholeCounts }) };
  const needs = {
    content,
    time: relax(plan.needs.time),
    author: relax(plan.needs.author),
    label,
    ...group,
    ...amounts,
  };
  if (options.exposureColumn && target === 'number')
    throw new InputError('--exposure-column is for counts. Train with --likelihood poisson, or leave it out.');
  const layout = content === 'text' ? chooseLayout(plan, sample) : undefined;
  if (layout && !sample.isEmpty) notes.push(`This is an export of ${LAYOUTS[layout].title}.`);
  const judgements = content === 'pairs' ? chooseJudgements(plan, sample) : {};
  const { sides, tie } = judgements;
  const hasFlags = sides?.every((side) => sample.has(flagOf(side)));
  const wanted: Record<Role, Need> = {
    text: content === 'text' ? 'required' : 'unused',
    id: 'optional',
    author: needs.author,
    time: needs.time,
    label,
    weight: purpose === 'score' ? 'unused' : 'optional',
    group: needs.group ?? 'unused',
    winner: content === 'pairs' ? (hasFlags ? 'optional' : 'required') : 'unused',
    loser: content === 'pairs' ? (sides ? 'optional' : 'required') : 'unused',
    exposure: target === 'count' ? 'optional' : 'unused',
  };
  const columns: Reading['columns'] = {};
  const chosen: string[] = [];
  for (const role of Object.keys(wanted) as Role[]) {
    const found = findColumns(role, wanted[role], plan, sample, layout);
    if (found) columns[role] = found;
    const present = found?.filter((name) => sample.has(name)) ?? [];
    const joint = LAYOUTS[layout ?? '']?.isTextRepeated ? ' or ' : ' + ';
    if (present.length > 0) chosen.push(`${role} from ${present.map(quote).join(joint)}`);
  }
  if (sides) chosen.push(`items from ${sides.map(quote).join(' and ')}`);
  if (tie) chosen.push(`ties from ${quote(tie)}`);
  const named = (Object.keys(columns) as Role[]).filter(
    (role) => purpose !== 'score' && String(givenColumns(options, role)) === String(columns[role]),
  );
  if (chosen.length > 0) notes.push(`Reading ${chosen.join(', ')}.`);
  const texts = (columns.text ?? []).flatMap((name) => sample.values(name)).filter((text) => typeof text === 'string');
  const givenFormat = options.dateFormat ?? (saved?.dateFormatIsInferred ? undefined : saved?.dateFormat);
  const [timeColumn] = columns.time?.length === 1 ? columns.time : [];
  const dateFormat =
    givenFormat ??
    (timeColumn && decideDateFormat(sample.values(timeColumn), timeColumn, where, saved?.dateFormat, notes));
  const authorSeparator = options.authorSeparator ?? saved?.authorSeparator;
  const reading: Reading = {
    // A stored pattern keeps the meaning that it had.
    version: saved && isPattern(dateFormat) && dateFormat === saved.dateFormat ? saved.version : READING_VERSION,
    needs,
    textIsOptional: purpose === 'score',
    columns,
    ...(named.length > 0 && { named }),
    ...(layout && { layout }),
    ...(plan.kept && { kept: plan.kept.columns }),
    ...((sides || tie) && { judgements }),
    ...(dateFormat && { dateFormat, dateFormatIsInferred: !givenFormat }),
    ...(authorSeparator && { authorSeparator }),
    tokeniser:
      content === 'text'
        ? (saved?.tokeniser ??
          (await planTokeniser(options, texts, plan.needs.label === 'required', notes, plan.needs.words)))
        : NO_TOKENISER,
    table: content === 'table' ? planTable(plan, sample) : NO_TABLE,
  };
  return { reading, notes };
}

/** Decides how to read records like those of the sample. With no sample, columns have their standard names. */
export async function planReading(plan: ReadingPlan, sampleRecords: unknown[] = []): Promise<Reading> {
  return (await explainReading(plan, sampleRecords, 'The input')).reading;
}
