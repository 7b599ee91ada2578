// From the paths that the user gave to the list of files to read.
import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join, relative, sep } from 'node:path';
import { InputError } from '../../errors.js';
import { unreadableFile } from '../bytes/unreadable-file.js';
import type { Fields } from '../columns.js';
import { compareNames } from '../columns.js';
import type { InputOptions } from '../options.js';
import { listSome } from '../reject.js';
import { formatByName, withoutCompression } from './detect.js';

export interface InputFile {
  /** `-` for standard input. */
  path: string;
  /** Undefined for a pipe, which can be read only once. */
  size?: number;
  /** Columns that the path gives. */
  constants?: Fields;
  /** Whether the whole file is one document. */
  isDocument: boolean;
}

/** Hidden files, and the markers and scraps that Spark and Office leave. */
const NOT_INPUT =
  /^(?:\.|_(?:SUCCESS|temporary|(?:common_)?metadata|committed|started|delta_log|_MACOSX)|~\$|Thumbs\.db$|desktop\.ini$)/;
const DOCUMENT_NAME = /^[^.]*$|\.(?:txt|text|md|markdown|rst|html?|xml|eml|tex|\d+)$/i;

/** In order of name. A link to a folder that is already open is passed over. */
async function walk(folder: string, above: string[]): Promise<{ path: string; size: number }[]> {
  const files: { path: string; size: number }[] = [];
  for (const name of (await readdir(folder)).filter((entry) => !NOT_INPUT.test(entry)).sort(compareNames)) {
    const path = join(folder, name);
    const facts = await stat(path);
    const identity = `${facts.dev}:${facts.ino}`;
    if (facts.isFile()) files.push({ path, size: facts.size });
    else if (facts.isDirectory() && !above.includes(identity))
      for (const file of await walk(path, [...above, identity])) files.push(file);
  }
  return files;
}

/** Spark and pandas move a partition's column into the path: `year=2020/part-0.parquet`. */
function partitionsOf(inside: string): Fields | undefined {
  const pairs = dirname(inside)
    .split(sep)
    .flatMap((part) => {
      const [, name, value] = /^([^=]+)=(.*)$/.exec(part) ?? [];
      if (name === undefined) return [];
      const text = value.replace(/(?:%[\da-f]{2})+/gi, (bytes) =>
        Buffer.from(bytes.replaceAll('%', ''), 'hex').toString(),
      );
      return [[name, text === '__HIVE_DEFAULT_PARTITION__' ? null : text]];
    });
  return pairs.length > 0 ? Object.fromEntries(pairs) : undefined;
}

const MONTH = '(?:0[1-9]|1[0-2])';
const DAY = '(?:0[1-9]|[12]\\d|3[01])';
/** Digits that are no month or day are a serial number or a season, as in 1997-14 or 2018-19. */
const DATE_IN_NAME = new RegExp(`(?<!\\d)(?:1[5-9]|20)\\d\\d(?:-${MONTH}(?:-${DAY})?|${MONTH}${DAY})?(?!\\d)`);

/** A document's path is its id; its folder may be its class, and a date in the path is its time. */
function factsOfDocument(inside: string): Fields {
  const folder = inside.includes(sep) ? basename(dirname(inside)) : undefined;
  const time = (DATE_IN_NAME.exec(basename(inside)) ?? DATE_IN_NAME.exec(inside))?.[0];
  return { id: inside.replaceAll(sep, '/'), ...(folder && { folder, label: folder }), ...(time && { time }) };
}

async function listFolder(
  folder: string,
  identity: string,
  { format }: InputOptions,
  notes: string[],
): Promise<InputFile[]> {
  const all = await walk(folder, [identity]);
  const nameOf = ({ path }: { path: string }): string => withoutCompression(basename(path));
  const data = all.filter((file) => formatByName(file.path) || /^part-\d+/.test(nameOf(file)));
  const documents = all.filter((file) => DOCUMENT_NAME.test(nameOf(file)));
  // A README beside data files is no document, and a metadata.csv beside a thousand texts is not the corpus.
  const texts = documents.filter((file) => !/^(?:readme|licen[cs]e|vocab|part-\d)/i.test(nameOf(file)));
  const isDocument = format ? format === 'files' : texts.length > data.length;
  let chosen = isDocument ? texts : data;
  if (format && (!isDocument || texts.length === 0)) chosen = format !== 'lines' && data.length > 0 ? data : all;
  if (chosen.length === 0) {
    throw new InputError(
      `The folder ${folder} holds no ${all.length > 0 ? 'file of a known kind. Set --format' : 'files'}.`,
    );
  }
  const isChosen = new Set(chosen);
  const others = all.filter((file) => !isChosen.has(file)).map(({ path }) => relative(folder, path));
  if (others.length > 0) notes.push(`Not read in ${folder}: ${listSome(others, 5)}.`);
  if (isDocument)
    notes.push(`Each of the ${chosen.length} files in ${folder} is one document (--format lines reads one a line).`);
  return chosen.map((file) => {
    const inside = relative(folder, file.path);
    return { ...file, isDocument, constants: isDocument ? factsOfDocument(inside) : partitionsOf(inside) };
  });
}

export async function listFiles(paths: string[], options: InputOptions, notes: string[]): Promise<InputFile[]> {
  if (paths.length === 0) throw new InputError('Give an input: a file, a folder, or - for standard input.');
  if (paths.filter((path) => path === '-').length > 1)
    throw new InputError('Standard input (-) can be given only once.');
  const lists: InputFile[][] = [];
  const isDocument = options.format === 'files';
  for (const path of paths) {
    try {
      const facts = path === '-' ? undefined : await stat(path);
      if (facts?.isDirectory()) lists.push(await listFolder(path, `${facts.dev}:${facts.ino}`, options, notes));
      else
        lists.push([
          {
            path,
            size: facts?.isFile() ? facts.size : undefined,
            isDocument,
            ...(isDocument && { constants: factsOfDocument(path) }),
          },
        ]);
    } catch (error) {
      throw error instanceof InputError ? error : unreadableFile((error as { path?: string }).path ?? path, error);
    }
  }
  return lists.flat();
}
