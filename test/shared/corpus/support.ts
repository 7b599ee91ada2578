import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { concatBatches } from '#shared/corpus/batch/gather';
import { chunkOfRecords } from '#shared/corpus/formats/chunk';
import { createRewriter } from '#shared/corpus/parse/canonical';
import { createParser } from '#shared/corpus/parse/parse';
import { planReading } from '#shared/corpus/schema/reading';
import { openSource, tellNotes } from '#shared/corpus/source/source';
import { Census, countBatch } from '#shared/corpus/vocabulary/census';
import { scratchPaths } from '../../support/cli.js';

export const DOCUMENTS = [
  {
    id: '9007199254740993',
    text: 'Café "prices", rose;\nsharply €5',
    author: 'Zoë',
    time: '1969-07-20T20:17:00Z',
    label: 'hid',
  },
  { id: '2', text: 'Wheat harvest “good” back\\slash', author: 'Bo Li', time: '2020-01-02T00:00:00Z', label: 'hId' },
  { id: '3', text: 'Oil exports fell', author: null, time: '2021-12-31T23:59:59Z', label: 'NA' },
];

export const ANY = { content: 'either', time: 'optional', author: 'optional', label: 'optional' };
export const TEXT = { ...ANY, content: 'text' };
export const TABLE = { content: 'table', time: 'unused', author: 'unused', label: 'required' };

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
export const jsonLines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');
export const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** Call at the top of a test file. Each file or folder is written into a new folder of its own. */
export function scratchFiles() {
  const scratch = scratchPaths();
  const folder = (files) => {
    const root = scratch();
    mkdirSync(root);
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(root, name)), { recursive: true });
      writeFileSync(join(root, name), content);
    }
    return root;
  };
  return { folder, file: (name, content) => join(folder({ [name]: content }), name) };
}

/** A batch's rows as plain objects. */
export function rowsOf(batch) {
  const { terms, authors, cells } = batch;
  const entries = (lists, row) => times(lists.offsets[row + 1] - lists.offsets[row], (i) => lists.offsets[row] + i);
  const cell = (at) =>
    cells.dictionary[cells.texts[at]] ?? (Number.isNaN(cells.numbers[at]) ? null : cells.numbers[at]);
  return times(batch.count, (row) => ({
    id: batch.ids[row],
    hash: batch.hashes[row],
    terms: Object.fromEntries(entries(terms, row).map((i) => [terms.dictionary[terms.indices[i]], batch.counts[i]])),
    authors: entries(authors, row).map((i) => authors.dictionary[authors.indices[i]]),
    time: new Date(batch.times[row]).toJSON(),
    label: batch.labels[row],
    weight: batch.weights[row],
    cells: Object.fromEntries(cells.names.map((name, column) => [name, cell(row * cells.names.length + column)])),
  }));
}

function resultOf(parts, plan) {
  const batch = concatBatches(parts.map((part) => part.batch));
  return {
    batch,
    rejects: parts.flatMap((part) => part.rejects),
    chunks: parts.length,
    get rows() {
      return rowsOf(batch);
    },
    column: (key) => rowsOf(batch).map((row) => row[key]),
    census: (base = undefined, bound = undefined) => {
      const census = new Census(bound);
      for (const part of parts) census.add(countBatch(part.batch));
      return census.lexicon(plan.options, base);
    },
  };
}

const planOf = ({ needs = ANY, purpose = 'train', saved, lexicon, resumed, ...options }) => ({
  options,
  needs,
  purpose,
  saved,
  lexicon,
  resumed,
});

/** Reads files. `settings` holds input options and parts of the plan. */
export async function read(paths, settings = {}) {
  const plan = planOf(settings);
  const [source, notes] = [await openSource([paths].flat(), plan), []];
  tellNotes(source, (note) => notes.push(note));
  const { reading, chunks, progress } = source;
  const parse = createParser(JSON.parse(JSON.stringify(reading)));
  const parts = [];
  for await (const chunk of chunks) parts.push(parse(structuredClone(chunk)));
  return Object.assign(resultOf(parts, plan), { reading, notes: notes.join('\n'), progress: progress() });
}

/** Reads objects, as the library does. */
export async function readObjects(records, settings = {}) {
  const plan = planOf(settings);
  const reading = await planReading(plan, records.slice(0, 1000));
  return Object.assign(resultOf([createParser(reading)(chunkOfRecords('test', records, 1))], plan), { reading });
}

export const refusal = (pattern) => ({ name: 'InputError', message: expect.stringMatching(pattern) });

/** The records that `publish` makes of a file. */
export async function publishedRecords(path, plan) {
  const { reading, chunks } = await openSource([path], plan);
  const [rewrite, records] = [createRewriter(reading, plan.options), []];
  for await (const chunk of chunks) records.push(...rewrite(chunk).values.map((value) => JSON.parse(value)));
  return records;
}
