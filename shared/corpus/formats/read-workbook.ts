// From an Excel workbook to the chunks of one of its sheets.
import { InputError } from '../../errors.js';
import { ByteReader } from '../bytes/byte-reader.js';
import { checkExpansion } from '../bytes/compression.js';
import type { Seekable } from '../bytes/stored.js';
import { unlessDamaged } from '../bytes/unreadable-file.js';
import { listZip } from '../bytes/zip.js';
import { readSheets, type Sheet, WORKBOOK } from '../exports/workbook.js';
import type { InputOptions } from '../options.js';
import { listSome, quote } from '../reject.js';
import type { Chunk } from './chunk.js';
import { sniffLayout } from './dialect.js';
import type { ReadContext } from './input-file.js';
import { headOf, readDelimited } from './read-text.js';

/** Other files that are zip archives inside, by a member that each has. */
const OFFICE_FILES = Object.entries({
  'xl/workbook.bin': 'a binary Excel workbook. Save it as .xlsx or CSV',
  'word/document.xml': 'a Word document. Save it as plain text',
  'ppt/presentation.xml': 'a PowerPoint file. Save its text as plain text',
  'META-INF/manifest.xml': 'an OpenDocument file. Save it as .xlsx, CSV or plain text',
  'META-INF/container.xml': 'an EPUB book. Save it as plain text',
  'Index/Document.iwa': 'a Numbers or Pages file. Export it as .xlsx, CSV or plain text',
});

/** Whether a zip archive's members are the parts of one file. */
export function isOfficeFile(members: Map<string, unknown>): boolean {
  return members.has(WORKBOOK) || OFFICE_FILES.some(([name]) => members.has(name));
}

const SNIFFED_BYTES = 2 ** 16;

/** The sheet that was named; else the first of those with rows under the most usual column names; else the longest. */
async function chooseSheet(sheets: Sheet[], options: InputOptions, source: string): Promise<Sheet | undefined> {
  if (options.sheet !== undefined) {
    const named = sheets.find(({ name }) => name.toLowerCase() === options.sheet?.toLowerCase());
    if (named) return named;
    const found = listSome(sheets.map(({ name }) => name));
    throw new InputError(`${source} has no sheet ${quote(options.sheet)}. Sheets found: ${found}. Check --sheet.`);
  }
  let best: { sheet?: Sheet; names: number; rows: number } = { names: -1, rows: -1 };
  const shown = sheets.filter(({ isHidden }) => !isHidden);
  for (const sheet of shown.length > 1 ? shown : []) {
    const csv = sheet.csv();
    const { rows, knownNames } = sniffLayout(await new ByteReader(csv).peek(SNIFFED_BYTES), options);
    await csv.return(undefined);
    const names = rows.length > 0 ? knownNames : 0;
    const isLonger = names === 0 && rows.length > best.rows;
    if (names > best.names || (names === best.names && isLonger)) best = { sheet, names, rows: rows.length };
  }
  return best.sheet ?? shown[0];
}

async function* readSheet(file: Seekable, source: string, context: ReadContext): AsyncGenerator<Chunk> {
  const members = await listZip(file, source);
  if (!members.has(WORKBOOK)) {
    const kind = OFFICE_FILES.find(([name]) => members.has(name))?.[1];
    throw new InputError(
      `${source} is ${kind ?? 'a zip archive. Give it by its own path, not in a pipe or an archive'}.`,
    );
  }
  const options = { ...context.plan.options, delimiter: ',' };
  const sheets = await readSheets(members, source);
  const sheet = await chooseSheet(sheets, options, source);
  if (!sheet) throw new InputError(`${source} shows no sheet of cells. Name a hidden one with --sheet.`);
  const others = sheets.filter((other) => other !== sheet).map(({ name }) => name);
  if (others.length > 0 && options.sheet === undefined)
    context.notes.push(`${source}: reading the sheet ${quote(sheet.name)}, and not ${listSome(others, 5)} (--sheet).`);
  // Every cell may name one long text.
  async function* guarded(lines: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    let size = 0;
    for await (const line of lines) {
      size += line.length;
      checkExpansion(source, file.size, size);
      yield line;
    }
  }
  const text = new ByteReader(guarded(sheet.csv()));
  const own = { ...context, plan: { ...context.plan, options } };
  const head = await headOf(text, source, own);
  if (head.length > 0) yield* readDelimited(text, head, source, own);
}

export function readWorkbook(file: Seekable, source: string, context: ReadContext): AsyncGenerator<Chunk> {
  return unlessDamaged(`read ${source} as a workbook`, readSheet(file, source, context));
}
