// What a bag-of-words file needs from outside itself: the names of its terms, and the range of its features.
import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { bufferOf } from '../../memory/buffers.js';
import { type SharedValue, shareValue } from '../../memory/shared-value.js';
import { decodeText } from '../bytes/encoding.js';
import { withBytes } from '../bytes/with-bytes.js';
import { readWordList } from '../bytes/word-list.js';
import { quote } from '../reject.js';
import { cutRecords, lineEnd } from './cut.js';
import { withoutCompression } from './detect.js';
import type { ReadContext } from './input-file.js';
import type { TermNames } from './sparse-lines.js';

/** The terms file that was given, or the one that UCI, gensim or LDA-C would put beside the counts. */
export async function findTerms(
  path: string,
  base: number,
  { plan, notes }: ReadContext,
): Promise<{ shared: SharedValue<TermNames>; count: number } | undefined> {
  const plain = withoutCompression(path);
  const beside = [
    join(dirname(path), basename(plain).replace(/^docword/, 'vocab')),
    `${plain}.vocab`,
    plain.replace(/\.\w+$/, '.vocab'),
    join(dirname(path), 'vocab.txt'),
  ];
  const found =
    plan.options.terms ??
    beside.find((name) => path !== '-' && name !== plain && existsSync(name)) ??
    plan.options.vocabulary;
  notes.push(found ? `Terms are named by ${quote(found)}.` : 'Terms are shown by number. Name them with --terms FILE.');
  if (!found) return undefined;
  const names = await readWordList(found, '--terms');
  return { shared: shareValue({ names, base }), count: names.length };
}

/** Wider than this, LIBSVM rows are read as bags of words, which stay sparse. */
export const MAX_DENSE_FEATURES = 2000;

function widenRange(range: [number, number], bytes: Buffer): void {
  for (const [, digits] of bytes
    .toString('latin1')
    .replace(/#.*/g, '')
    .matchAll(/(?<!\S)(\d{1,15}):/g)) {
    range[0] = Math.min(range[0], Number(digits));
    range[1] = Math.max(range[1], Number(digits));
  }
}

/** The features of a LIBSVM input, since an absent one is 0 even before it first appears. Files are read twice for it. */
export async function libsvmRange(head: Buffer, { plan, files }: ReadContext): Promise<[number, number]> {
  const range: [number, number] = [1, 1];
  widenRange(range, Buffer.from((plan.lexicon?.fields ?? []).map(({ name }) => `${name}:`).join(' ')));
  widenRange(range, head);
  for (const file of files.filter(({ size }) => size !== undefined)) {
    const pieces = withBytes(file, { bytesRead: 0 }, async function* (input) {
      yield* cutRecords(await decodeText(input, file.path, plan.options.encoding), file.path, lineEnd);
    });
    for await (const { bytes } of pieces) {
      if (range[1] > MAX_DENSE_FEATURES) return range;
      widenRange(range, bufferOf(bytes));
    }
  }
  return range;
}
