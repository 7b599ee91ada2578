// Which files of a folder, a prefix or an archive are the corpus.
import { basename, dirname } from 'node:path/posix';
import { InputError } from '../../errors.js';
import type { Stored } from '../bytes/stored.js';
import { startOf } from '../bytes/with-bytes.js';
import { isFields } from '../columns.js';
import { isSlackDay, slackNamer } from '../exports/slack.js';
import { findTextExport, TELLING_BYTES } from '../exports/text-exports.js';
import { binaryFormat, formatByName, startsAsRecords, withoutCompression } from '../formats/detect.js';
import type { InputFile } from '../formats/input-file.js';
import { parseWholeJson } from '../formats/read-file.js';
import { MAX_RECORD_BYTES } from '../limits.js';
import { listSome } from '../reject.js';
import type { ReadingPlan } from '../schema/reading.js';
import { listDelta } from './delta.js';
import { factsOfDocument, partitionsOf } from './path-facts.js';
import { NOT_INPUT, type Tree } from './places.js';

type Entry = [inside: string, file: Stored];

const DOCUMENT_NAME = /^[^.]*$|\.(?:txt|text|md|markdown|rst|html?|xml|eml|tex|\d+)$/i;
/** These are the corpus only where there is no plainer data: a workbook beside CSV files is usually their codebook. */
const LESSER_NAME =
  /\.(?:xls[xm]|mbo?x|ris|nbib|ciw|zip|tar|tgz|tbz2?|txz)$|\.xml-p\d+p\d+$|^tweets?(?:-part\d+)?\.js$/i;
const HUGGING_FACE_NAME = /^(?:dataset_infos?|dataset_dict|state)\.json$/;
const SPLIT = /(?:^|[/_.-])(train|test|validation|valid|dev)(?=[/_.-]|$)/;
/** Files whose names tell nothing are judged by this many of them. */
const FILES_SNIFFED = 3;

const nameOf = ([inside]: Entry): string => withoutCompression(basename(inside));

async function jsonOf(file: Stored | undefined): Promise<unknown> {
  return file && parseWholeJson((await startOf(file, 8 * MAX_RECORD_BYTES)).toString(), file.path);
}

/** The tree under one of its folders. */
function below(tree: Tree, folder: string): Tree {
  if (folder === '.') return tree;
  return new Map(
    [...tree].flatMap(([inside, file]): Entry[] =>
      inside.startsWith(`${folder}/`) ? [[inside.slice(folder.length + 1), file]] : [],
    ),
  );
}

/** A table's folder also holds the files of rows that were deleted or rewritten. Undefined if there is no table. */
async function listTables(tree: Tree, folder: string, notes: string[]): Promise<InputFile[] | undefined> {
  const paths = [...tree.keys()];
  const isHudi = paths.some((path) => /(?:^|\/)\.hoodie\//.test(path));
  const roots = new Set(
    paths.filter((path) => basename(dirname(path)) === '_delta_log').map((path) => dirname(dirname(path))),
  );
  if (
    roots.size === 0 &&
    (isHudi || paths.some((path) => /(?:^|\/)metadata\/[^/]*\.metadata\.json(?:\.gz)?$/.test(path)))
  ) {
    throw new InputError(
      `${folder} holds ${isHudi ? 'a Hudi' : 'an Iceberg'} table, which is not read: its files include deleted rows. Write its rows as plain Parquet, and give that.`,
    );
  }
  if (roots.size === 0) return undefined;
  const lists: InputFile[][] = [];
  for (const root of roots)
    lists.push(await listDelta(below(tree, root), root === '.' ? folder : `${folder}/${root}`, notes));
  const others = paths.filter((path) => ![...roots].some((root) => root === '.' || path.startsWith(`${root}/`)));
  if (others.length > 0) notes.push(`Not read in ${folder}: ${listSome(others, 5)}.`);
  return lists.flat();
}

async function listSlack(tree: Tree): Promise<InputFile[] | undefined> {
  const mark = [...tree.keys()].find((path) => /^(?:[^/]+\/)?(?:channels|users)\.json$/.test(path));
  const own = mark === undefined ? new Map() : below(tree, dirname(mark));
  const days = [...own].filter(([inside]) => isSlackDay(inside));
  if (days.length === 0) return undefined;
  const rewrite = slackNamer(await jsonOf(own.get('users.json')));
  return days.map(([inside, file]) => ({ ...file, rewrite, constants: { channel: dirname(inside) } }));
}

/** Without what Hugging Face's `datasets` keeps beside its shards: their description, and its caches. */
async function withoutDatasetFiles(all: Entry[], tree: Tree): Promise<Entry[]> {
  if (!all.some((entry) => /^dataset_(?:infos?|dict)\.json$/.test(nameOf(entry)))) return all;
  const shards = new Map<string, unknown[]>();
  for (const [inside] of all.filter((entry) => nameOf(entry) === 'state.json')) {
    const state = await jsonOf(tree.get(inside));
    const listed = isFields(state) && Array.isArray(state._data_files) ? state._data_files.filter(isFields) : [];
    if (listed.length > 0)
      shards.set(
        dirname(inside),
        listed.map(({ filename }) => filename),
      );
  }
  return all.filter(
    ([inside]) =>
      !HUGGING_FACE_NAME.test(basename(inside)) &&
      (shards.get(dirname(inside))?.includes(basename(inside)) ?? !/^cache-\w+\.arrow$/.test(basename(inside))),
  );
}

async function holdRecords(entries: Entry[]): Promise<boolean> {
  for (const [, file] of entries.slice(0, FILES_SNIFFED)) {
    const head = await startOf(file, TELLING_BYTES).catch(() => Buffer.alloc(0));
    if (!binaryFormat(head) && !startsAsRecords(head.toString()) && !findTextExport(head.toString())) return false;
  }
  return true;
}

export async function listFolder(
  tree: Tree,
  folder: string,
  { options, resumed }: ReadingPlan,
  notes: string[],
): Promise<InputFile[]> {
  const { format } = options;
  const special = resumed ? undefined : ((await listTables(tree, folder, notes)) ?? (await listSlack(tree)));
  if (special) return special;
  const visible = [...tree].filter(([inside]) => !inside.split('/').some((name) => NOT_INPUT.test(name)));
  const all = resumed
    ? visible.filter(([inside]) => !/\.(?:bz2|xz)$/i.test(inside))
    : await withoutDatasetFiles(visible, tree);
  let data = all.filter((entry) => formatByName(entry[0]) || /^part-\d+/.test(nameOf(entry)));
  if (data.length === 0 && !resumed) data = all.filter((entry) => LESSER_NAME.test(nameOf(entry)));
  // A README beside data files is no document, and a metadata.csv beside a thousand texts is not the corpus.
  const rest = all.filter((entry) => !/^(?:readme|licen[cs]e|vocab|part-\d)/i.test(nameOf(entry)));
  const texts = rest.filter(
    (entry) => DOCUMENT_NAME.test(nameOf(entry)) || (!resumed && /(?:^|\/)(?:cur|new)\/[^/]+:2,|\.$/.test(entry[0])),
  );
  const isDocument = format ? format === 'files' : texts.length > data.length;
  let chosen = isDocument ? texts : data;
  if (format && (!isDocument || texts.length === 0)) chosen = format !== 'lines' && data.length > 0 ? data : all;
  if (chosen.length === 0 && (await holdRecords(rest))) chosen = rest;
  if (chosen.length === 0) {
    const kinds = `file of a known kind, only ${listSome(
      all.map(([inside]) => inside),
      3,
    )}. Set --format, or give one of them to learn why`;
    throw new InputError(`The folder ${folder} holds no ${all.length > 0 ? kinds : 'files'}.`);
  }
  const isChosen = new Set(chosen);
  const others = all.filter((entry) => !isChosen.has(entry)).map(([inside]) => inside);
  if (others.length > 0) notes.push(`Not read in ${folder}: ${listSome(others, 5)}.`);
  const splits = new Set(chosen.flatMap(([inside]) => SPLIT.exec(isDocument ? dirname(inside) : inside)?.[1] ?? []));
  if (splits.size > 1)
    notes.push(`The splits ${listSome([...splits])} of ${folder} are joined. To read one, give its own files.`);
  const note = `Each of the ${chosen.length} files in ${folder} is one document (--format lines reads one a line).`;
  return chosen.map(([inside, file]) => ({
    ...file,
    constants: partitionsOf(inside),
    ...(isDocument && { document: { facts: factsOfDocument(inside), note } }),
  }));
}
