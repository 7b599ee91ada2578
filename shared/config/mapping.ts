// Small files of keys and values, in YAML or JSON: seed words, and the names of topics.
import { readFile } from 'node:fs/promises';
import { codeOf, InputError, messageOf } from '../errors.js';

/** A file's path, the text of a mapping in braces, or the mapping itself. */
export type Mapping = string | Record<string, unknown>;

/** Windows PowerShell writes UTF-16, with a byte-order mark. */
export function decodeSettings(bytes: Buffer): string {
  return new TextDecoder({ fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)]).decode(bytes);
}

/** The entries in the order written. Every scalar of a file is a string, so that `no` and `1e3` stay words. */
export async function readMapping(given: Mapping, flag: string, example: string): Promise<[string, unknown][]> {
  if (typeof given !== 'string') return Object.entries(given);
  const isInline = given.trimStart().startsWith('{');
  const refuse = (error: unknown): never => {
    throw new InputError(`${flag}: cannot read ${given} (${codeOf(error) ?? messageOf(error)}).`);
  };
  const text = isInline ? given : decodeSettings(await readFile(given).catch(refuse));
  const where = isInline ? flag : `${flag}: ${given}`;
  const { parseDocument } = await import('yaml');
  const document = parseDocument(text, { schema: 'failsafe' });
  const [error] = document.errors;
  if (error) {
    const line = error.linePos?.[0].line ?? '?';
    throw new InputError(`${where}, line ${line}, is not valid YAML or JSON (${error.code}). Write it as ${example}.`);
  }
  let contents: unknown;
  try {
    contents = document.toJS({ mapAsMap: true }) ?? new Map();
  } catch {
    throw new InputError(
      `${where} has an alias that cannot be resolved. Put quotes around a value that starts with *.`,
    );
  }
  if (!(contents instanceof Map)) throw new InputError(`${where} must hold keys and values, such as ${example}.`);
  return Array.from(contents, ([key, value]) => [String(key), value]);
}
