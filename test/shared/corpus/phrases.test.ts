import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadCheckpoint } from '#shared/checkpoint/load';
import { findCollocations } from '#shared/corpus/text/collocations';
import { TermTable, withDictionary } from '#shared/corpus/text/term-table';
import { Random } from '#shared/math/random';
import { scratchPaths } from '../../support/cli';
import { describeEachKernelSet } from '../../support/kernel-sets.js';
import { wordOf, writeLines } from '../../support/planted';
import { parameterDigest, trainOn } from '../../support/training';

const scratch = scratchPaths();
const SETTINGS = { version: 2, stopWords: ['the', 'dd_aa'], minLength: 1, maxLength: 40, keepNumbers: false };
const PHRASES = ['bb_cc', 'aa_bb', 'cc_dd', 'dd_aa'];

function countsOf(table, texts) {
  for (const text of texts) {
    table.setText(text);
    table.endRow();
  }
  const { terms, counts } = withDictionary(table.take().terms);
  return texts.map((_, row) => {
    const entries = [...terms.indices.keys()].slice(terms.offsets[row], terms.offsets[row + 1]);
    return Object.fromEntries(entries.map((i) => [terms.dictionary[terms.indices[i]], counts[i]]));
  });
}

/** The slow, obvious way. */
function joined(words) {
  const rank = (i) => PHRASES.indexOf(`${words[i]}_${words[i + 1]}`.toLowerCase()) + 1 || Infinity;
  const counts = {};
  for (let i = 0; i < words.length; i++) {
    const term = (rank(i) < Infinity && rank(i) <= rank(i + 1) ? `${words[i]}_${words[++i]}` : words[i]).toLowerCase();
    if (!SETTINGS.stopWords.includes(term)) counts[term] = (counts[term] ?? 0) + 1;
  }
  return counts;
}

describeEachKernelSet('joining phrases', () => {
  const settings = { ...SETTINGS, phrases: PHRASES.map((phrase) => phrase.split('_')) };

  test('neighbours are joined, the stronger pair first, never across rows or stop words, also after forgetting', () => {
    const rows = fc.array(
      fc.array(fc.constantFrom('aa', 'Aa', 'bb', 'BB', 'cc', 'dd', 'ee', 'the'), { maxLength: 12 }),
    );
    const tables = [new TermTable(settings), new TermTable(settings, false, 4)];
    const holds = (all) => {
      for (const table of tables)
        expect(
          countsOf(
            table,
            all.map((words) => words.join(' ')),
          ),
        ).toEqual(all.map(joined));
    };
    fc.assert(fc.property(rows, holds), { seed: 1, numRuns: 60 });
  });

  test('a hyphen or an underscore gives the same term as a space', () => {
    expect(countsOf(new TermTable(settings), ['aa-bb Aa Bb aa_bb', 'ee-dd-aa'])).toEqual([{ aa_bb: 3 }, { ee: 1 }]);
  });
});

function textsWith(inserts, count, seed = 1) {
  const random = new Random(seed);
  return Array.from({ length: count }, (_, d) => {
    const words = Array.from({ length: 40 }, () => wordOf(random.below(200)));
    words.splice(random.below(40), 0, inserts[d % inserts.length]);
    return words.join(' ');
  });
}

test('pairs that go together are found, but not by chance, across a comma or a stop word, or in copies', () => {
  const texts = textsWith(['solar panel', 'asia, africa', 'rule the law', 'Heat Pump'], 400);
  const found = findCollocations([...texts, ...Array(50).fill('buy now buy now')], SETTINGS);
  expect(found.map((pair) => pair.join(' ')).sort()).toEqual(['heat pump', 'solar panel']);
});

const [model, phrases] = [
  { kind: 'lda', topics: 2 },
  { input: { phrases: true }, training: { passes: 1 } },
];
const termsAt = async (location) => (await loadCheckpoint(location)).lexicon.terms;

test('a phrase that comes late is a term, from a file or read once, and scoring joins it too', async () => {
  const texts = [...textsWith(['', 'solar panel', ''], 2100), ...textsWith(['heat pump'], 100, 2)];
  const [once, file] = [scratch(), scratch()];
  const trained = await trainOn(texts.values(), model, once, phrases);
  await trainOn(undefined, model, file, {
    ...phrases,
    files: writeLines(
      scratch('a.jsonl'),
      texts.map((text) => ({ text })),
    ),
  });
  expect((await termsAt(once)).filter((term) => !term.startsWith('zq'))).toEqual(['solar_panel', 'heat_pump']);
  expect(await parameterDigest(file)).toBe(await parameterDigest(once));
  expect(await trained.evaluate(['a heat pump', 'pump heat'])).toMatchObject({ tokens: 1 });
});

test("a given vocabulary's own phrases are joined, and ready-made tokens are refused", async () => {
  const vocabulary = scratch('vocabulary.txt');
  writeFileSync(vocabulary, 'heat_pump\nsolar\npanel\n');
  const trained = await trainOn(textsWith(['heat pump', 'solar panel'], 20), model, scratch(), {
    ...phrases,
    input: { phrases: true, vocabulary },
  });
  expect(trained.info.tokens).toBe(30);
  await expect(trainOn([{ tokens: ['a', 'b'] }], model, scratch(), phrases)).rejects.toThrow(
    /--phrases.*needs running text/,
  );
});
