// The job file's `input` section.
import { z } from 'zod';

export const FORMATS = [
  'jsonl',
  'json',
  'csv',
  'tsv',
  'parquet',
  'arrow',
  'lines',
  'files',
  'uci',
  'ldac',
  'mm',
  'libsvm',
] as const;

export type Format = (typeof FORMATS)[number];

const text = (description: string): z.ZodOptional<z.ZodString> => z.string().min(1).optional().describe(description);

/** The job file's `input` section. It is flat: each key is also a flag. */
export const inputOptions = z.strictObject({
  format: z.enum(FORMATS).optional().describe('input format (default: by name and content)'),
  encoding: text('character encoding, such as shift_jis (default: UTF-8, UTF-16 or Windows-1252, by content)'),
  delimiter: text('field separator of a CSV file: one character, or "tab" (default: by content)'),
  decimal: z.enum(['point', 'comma']).optional().describe('decimal mark of a CSV file (default: by content)'),
  header: text('comma-separated column names, for a CSV file that has no header'),
  sheet: text('sheet of an Excel workbook, by name (default: the first with rows)'),
  terms: text('file naming the terms of a bag-of-words input, one a line (default: the one beside it)'),

  textColumn: text('column with the text; join several with commas, name a nested field with dots'),
  idColumn: text('column that names each row (default: id, else the line number)'),
  authorColumn: text('column with the author or authors'),
  timeColumn: text('column with the time; or "year,month" or "year,month,day" columns'),
  labelColumn: text('column with the class, or with the number that a regression predicts'),
  weightColumn: text('column with the weight of each row (default: none)'),
  groupColumn: text("column with each row's bag or group, for a model that has them"),
  exposureColumn: text('counts: column with what each count is out of (default: exposure, else 1)'),
  winnerColumn: text('ranking: column with the item that was preferred'),
  loserColumn: text('ranking: column with the other item'),
  authorSeparator: text('what separates several authors in one cell, or "none" (default: ; or |)'),
  dateFormat: text('dmy, mdy, ymd, days, seconds, milliseconds, excel, or a pattern such as "dd.MM.yyyy HH:mm"'),

  includeColumns: text('comma-separated feature columns of a table (default: all but ids)'),
  excludeColumns: text('comma-separated columns of a table to leave out'),
  categoryColumns: text('comma-separated columns whose values are categories even where they are numbers'),
  missingValues: text('comma-separated cell values that mean "missing", beside NA, null, ? and the like'),

  deduplicate: z.boolean().optional().describe('learn from only the first of documents that are copies or near-copies'),
  splitWords: z.int().min(10).optional().describe('learn a longer document in pieces of at most this many words'),

  language: text('comma-separated languages of the stop list, such as en,de, or "none" (default: by content)'),
  stopWords: text('file of further words to leave out, one a line'),
  stem: z.boolean().optional().describe('merge the forms of a word, shown as its commonest form'),
  phrases: z.boolean().optional().describe('join pairs of words that go together, as in climate_change'),
  minWordLength: z.int().min(1).max(20).optional().describe('shortest word kept (default: 2)'),
  vocabulary: text('a file of terms, one a line, used exactly as given'),
  maxTerms: z.int().min(1).max(1_000_000).optional().describe('largest vocabulary (default: 50000)'),
  minDocuments: z.int().min(1).optional().describe('keep words in at least this many documents (default: by size)'),
  maxDocumentShare: z
    .number()
    .gt(0)
    .max(1)
    .optional()
    .describe('drop words in more than this share of documents (default: 0.5, where enough words remain)'),
});

export type InputOptions = z.infer<typeof inputOptions>;

export function splitList(list: string | undefined): string[] {
  return (list ?? '')
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);
}
