// From the paths that the user gave to the list of files to read.
import { sep } from 'node:path';
import { InputError, RunError } from '../../errors.js';
import { isTar } from '../bytes/encoding.js';
import { localFile, type Stored } from '../bytes/stored.js';
import { unreadableFile } from '../bytes/unreadable-file.js';
import { startOf } from '../bytes/with-bytes.js';
import { formatByName, isZip } from '../formats/detect.js';
import type { InputFile } from '../formats/input-file.js';
import type { ReadingPlan } from '../schema/reading.js';
import { listFolder } from './folder.js';
import { factsOfDocument, partitionsOf } from './path-facts.js';
import { inOrderOfName, NOT_INPUT, type Place, placeOf, type Tree } from './places.js';

const TAR_HEADER_BYTES = 512;

/** Undefined for a file that is no archive. An archive in a pipe or in another archive is left to be refused. */
async function membersOf(file: Stored, notes: string[]): Promise<Tree | undefined> {
  const { path, size, range } = file;
  if (!range || !size) return undefined;
  const head = await startOf(file, TAR_HEADER_BYTES);
  if (isTar(head)) return (await import('../bytes/tar.js')).listTar({ size, range }, path, notes);
  if (!isZip(head) || !isZip(await range(0, Math.min(size, 4)))) return undefined;
  const members = await (await import('../bytes/zip.js')).listZip({ size, range }, path);
  return (await import('../formats/read-workbook.js')).isOfficeFile(members) ? undefined : inOrderOfName(members);
}

/** An archive is read as the folder that it would unpack to, and one with a single file as that file. */
async function listFile(file: InputFile, plan: ReadingPlan, notes: string[]): Promise<InputFile[]> {
  const members = await membersOf(file, notes);
  if (!members) return [file];
  const shown = [...members].filter(([inside]) => !inside.split('/').some((name) => NOT_INPUT.test(name)));
  if (shown.length === 1 && members.size <= 2 && !file.document) return [{ ...shown[0][1], constants: file.constants }];
  // Most archives hold one folder, whose name is no class and no part of an id.
  const top = `${shown[0]?.[0].split('/')[0]}/`;
  const isWrapped = shown.every(([inside]) => inside.startsWith(top)) && !top.includes('=');
  const inner = [...members]
    .filter(([inside]) => inside.startsWith(top))
    .map(([inside, member]) => [inside.slice(top.length), member] as const);
  return listFolder(isWrapped ? new Map(inner) : members, file.path, plan, notes);
}

async function listFound(
  found: Stored | Tree,
  path: string,
  plan: ReadingPlan,
  notes: string[],
  isGiven: boolean,
): Promise<InputFile[]> {
  const isDocument = plan.options.format === 'files';
  const files: InputFile[] =
    found instanceof Map
      ? await listFolder(found, path.replace(/(?<=[^/])\/$/, ''), plan, notes)
      : [{ ...found, ...(isDocument && { document: { facts: factsOfDocument(path.replaceAll(sep, '/')) } }) }];
  const lists: InputFile[][] = [];
  for (const file of files) {
    // Among many files, only those named as archives are opened to see.
    const mayBeArchive =
      /\.(?:zip|t[gbx]z2?|tar(?:\.\w+)?)$/i.test(file.path) ||
      (isGiven && !(found instanceof Map) && !formatByName(path));
    lists.push(mayBeArchive ? await listFile(file, plan, notes) : [file]);
  }
  return lists.flat();
}

/** What the shell would give for the pattern, and `**` for any depth. */
async function listMatches(place: Place, pattern: string, plan: ReadingPlan, notes: string[]): Promise<InputFile[]> {
  const { default: picomatch } = await import('picomatch');
  const parts = pattern.replace(/\/$/, '').split('/');
  const first = parts.findIndex((part) => /[*?[{]/.test(part));
  const [base, rest] = [
    parts
      .slice(0, first)
      .map((part) => `${part}/`)
      .join(''),
    parts.slice(first),
  ];
  const matcher = (levels: number): ((path: string) => boolean) =>
    picomatch(rest.slice(0, levels).join('/'), { noextglob: true, nonegate: true });
  const levels = rest.map((_, level) => matcher(level + 1));
  const deep = rest.includes('**') ? rest.indexOf('**') : rest.length;
  const isEntered = (inside: string): boolean =>
    inside.split('/').length > deep || levels[inside.split('/').length - 1](inside);
  const isMatch = levels[levels.length - 1];
  const matches = new Map<string, Stored | Tree>();
  for (const [inside, file] of await place.list(base, isEntered)) {
    const names = inside.split('/');
    const length =
      rest.at(-1) === '**' ? names.length : 1 + names.findIndex((_, i) => isMatch(names.slice(0, i + 1).join('/')));
    const match = names.slice(0, length).join('/');
    if (length === 0 || !isMatch(match) || names.slice(0, length).some((name) => NOT_INPUT.test(name))) continue;
    if (length === names.length) matches.set(match, file);
    else matches.set(match, ((matches.get(match) as Tree) ?? new Map()).set(names.slice(length).join('/'), file));
  }
  if (matches.size === 0) throw new InputError(`No file matches ${pattern}.`);
  const lists: InputFile[][] = [];
  for (const [match, found] of matches) {
    const partitions = partitionsOf(found instanceof Map ? `${match}/.` : match);
    const files = await listFound(found, base + match, plan, notes, false);
    lists.push(
      partitions ? files.map((file) => ({ ...file, constants: { ...partitions, ...file.constants } })) : files,
    );
  }
  return lists.flat();
}

export async function listFiles(paths: string[], plan: ReadingPlan, notes: string[]): Promise<InputFile[]> {
  if (paths.length === 0) throw new InputError('Give an input: a file, a folder, or - for standard input.');
  if (paths.filter((path) => path === '-').length > 1)
    throw new InputError('Standard input (-) can be given only once.');
  const [lists, buckets]: [InputFile[][], Map<string, Place>] = [[], new Map()];
  for (const path of paths) {
    try {
      const place = await placeOf(path, buckets);
      const found = path === '-' ? localFile(path) : await place.find(path);
      if (found) lists.push(await listFound(found, path, plan, notes, true));
      else if (/[*?[{]/.test(path)) lists.push(await listMatches(place, path, plan, notes));
      else throw unreadableFile(path, { code: 'ENOENT' });
    } catch (error) {
      if (error instanceof InputError || error instanceof RunError) throw error;
      throw unreadableFile((error as { path?: string }).path ?? path, error);
    }
  }
  return lists.flat();
}
