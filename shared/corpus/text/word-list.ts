import { readFile } from 'node:fs/promises';
import { codeOf, InputError, messageOf } from '../../errors.js';
import { quote } from '../reject.js';

/** The lines of a file of words, in order. Blank lines inside are kept, since a line's number may be its meaning. */
export async function readWordList(path: string, flag: string): Promise<string[]> {
  try {
    const text = (await readFile(path, 'utf8')).replace(/^\ufeff/, '');
    const lines = text.split(/\r\n?|\n/);
    while (lines.at(-1) === '') lines.pop();
    return lines;
  } catch (error) {
    throw new InputError(
      `Cannot read ${path} (${flag}): ${codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error)}.`,
    );
  }
}

export async function readVocabulary(path: string): Promise<string[]> {
  const terms = new Set<string>();
  for (const [line, term] of (await readWordList(path, '--vocabulary')).entries()) {
    if (term.trim() === '') continue;
    if (terms.has(term)) throw new InputError(`${path}, line ${line + 1}: ${quote(term)} is listed twice. Remove one.`);
    terms.add(term);
  }
  if (terms.size === 0) throw new InputError(`${path} (--vocabulary) holds no terms. Write one term a line.`);
  return [...terms];
}
