// Files of words: stop lists, vocabularies and the terms of a bag-of-words input.
import { createReadStream } from 'node:fs';
import { InputError } from '../../errors.js';
import { MAX_RECORD_BYTES } from '../limits.js';
import { quote } from '../reject.js';
import { ByteReader } from './byte-reader.js';
import { decompress } from './compression.js';
import { decodeText, mendEncoding } from './encoding.js';
import { unreadableFile } from './unreadable-file.js';

/** The lines of a file of words, in order. Blank lines inside are kept, since a line's number may be its meaning. */
export async function readWordList(path: string, flag: string): Promise<string[]> {
  const name = `${path} (${flag})`;
  const stream = createReadStream(path);
  try {
    const plain = await decompress(new ByteReader(stream), name, () => stream.bytesRead);
    const bytes = await (await decodeText(plain, name, undefined)).peek(MAX_RECORD_BYTES + 1);
    if (bytes.length > MAX_RECORD_BYTES) throw new InputError(`${name} is too large for a list of words.`);
    const lines = mendEncoding(bytes, name, 1).toString().split(/\r*\n/);
    while (lines.at(-1) === '') lines.pop();
    return lines;
  } catch (error) {
    throw error instanceof InputError ? error : unreadableFile(name, error);
  } finally {
    stream.destroy();
  }
}

/** `isExact` keeps the spaces around each term. */
export async function readVocabulary(path: string, isExact = false): Promise<string[]> {
  const terms = new Set<string>();
  for (const [line, written] of (await readWordList(path, '--vocabulary')).entries()) {
    const term = isExact ? written : written.trim();
    if (written.trim() === '') continue;
    if (terms.has(term)) throw new InputError(`${path}, line ${line + 1}: ${quote(term)} is listed twice. Remove one.`);
    terms.add(term);
  }
  if (terms.size === 0) throw new InputError(`${path} (--vocabulary) holds no terms. Write one term a line.`);
  return [...terms];
}
