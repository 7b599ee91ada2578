import fc from 'fast-check';
import { expect, test } from 'vitest';
import { chunkOfMessages } from '#shared/corpus/formats/chunk';
import { hashPair, hashText } from '#shared/corpus/hash';
import { createParser } from '#shared/corpus/parse/parse';
import { planReading } from '#shared/corpus/schema/reading';
import { TermTable, withDictionary } from '#shared/corpus/text/term-table';
import { textKernels } from '#shared/kernels/text/index';
import { describeEachKernelSet } from '../../support/kernel-sets.js';
import { rowsOf, TEXT, times } from '../corpus/support.js';

const SETTINGS = { stopWords: ['the'], minLength: 1, maxLength: 40, keepNumbers: false };

// JSON as it is written, mostly sound.
const sound = String.raw`a|B|oats and rye and barley and wheat | |é|’|\"|\\|\n|\/|\u00e9|\u0041|\u0000|\ud835\udc00|text|:`;
const odd = String.raw`\ud835|\udc00|\x|\u12|"|\|&amp;|\u003cb>|www.a.b|a@b.c|http://a|${'\t'}`;
const part = fc.oneof(
  { arbitrary: fc.constantFrom(...sound.split('|')), weight: 30 },
  fc.constantFrom(...odd.split('|')),
);
const string = fc.array(part, { maxLength: 8 }).map((parts) => `"${parts.join('')}"`);
const value = fc.oneof(
  { arbitrary: string, weight: 5 },
  string.map((text) => `{"text":${text}}`),
  string.map((text) => `["text", ${text}]`),
  fc.constantFrom('null', '12345678901234567890', 'NaN', '"text"', '}'),
);
const key = fc.constantFrom('"text"', '"text"', '"text"', '"id"', '"id"', '"more"', '"Text"', '"t\\u0065xt"');
const member = fc.tuple(key, fc.constantFrom(':', ':', ' : ', '\t:', ':\t'), value).map((parts) => parts.join(''));
const record = fc
  .tuple(fc.array(member, { minLength: 1, maxLength: 3 }), fc.constantFrom('}', '}', '}', '}\r', '', '}{"text":"b"}'))
  .map(([members, end]) => `{${members.join(', ')}${end}`);
const item = fc.oneof({ arbitrary: string.map((text) => text.replaceAll(' ', '')), weight: 20 }, value);
const listRecord = fc
  .tuple(
    fc.array(item, { maxLength: 4 }),
    fc.constantFrom(',', ' , '),
    fc.constantFrom(']}', ' ]}', ',]}', '], "text":"A b"}', '}'),
  )
  .map(([items, comma, end]) => `{"tokens": [${items.join(comma)}${end}`);

function lift(kernels, records, isList = 0) {
  const { bytes, ends } = chunkOfMessages(
    'test',
    records.map((text) => Buffer.from(text)),
    [],
  );
  const [rests, texts] = times(2, () => Buffer.alloc(bytes.length + 64));
  const [restAt, textAt] = times(2, () => new Uint32Array(records.length + 1));
  const lifted = { rests, restOffsets: restAt, texts, textOffsets: textAt };
  const key = Buffer.from(isList ? 'tokens' : 'text');
  kernels.liftTexts({ bytes, offsets: Uint32Array.of(0, ...ends), key, isList, ...lifted });
  return records.map((_, i) => [
    rests.toString('utf8', restAt[i], restAt[i + 1]),
    texts.toString('utf8', textAt[i], textAt[i + 1]),
  ]);
}

describeEachKernelSet('text kernels', (set) => {
  test('lift the top-level text of a plain record, and no other', () => {
    const records = [
      '{"a":{"text":"no"}, "text": "caf\\u00e9\\n", "b":1}',
      '{"text":"<b>"}',
      '{"text":"a","text":"b"}',
    ];
    expect(lift(textKernels(), records)).toEqual([
      ['{"a":{"text":"no"}, "text": "", "b":1}', 'café\n'],
      ['', ''],
      ['', ''],
    ]);
  });

  test.each([
    ['text', record],
    ['tokens', fc.oneof({ arbitrary: listRecord, weight: 5 }, record)],
  ])('lifting %s changes no row and no reject', async (key, arbitrary) => {
    const reading = await planReading({ options: {}, needs: TEXT, purpose: 'train' }, [{ [key]: 'oats' }]);
    // A column that plays a second part is never lifted.
    const [lifting, plain] = [reading, { ...reading, columns: { ...reading.columns, loser: [key] } }].map(createParser);
    const records = fc.sample(arbitrary, { seed: 1, numRuns: 600 });
    const lifted = lift(textKernels(), records, Number(key === 'tokens'));
    expect(lifted.filter(([rest]) => rest !== '').length).toBeGreaterThan(records.length / 20);
    expect(lifted).toEqual(lift(textKernels('typescript'), records, Number(key === 'tokens')));
    const lines = { kind: 'jsonl', source: 'test', bytes: Buffer.from(records.join('\n')), firstPosition: 1 };
    const messages = chunkOfMessages(
      'test',
      records.map((text) => Buffer.from(text)),
      [...records.keys()],
    );
    for (const chunk of [lines, messages]) {
      const [found, expected] = [lifting(chunk), plain(chunk)];
      expect(found.rejects).toEqual(expected.rejects);
      expect(rowsOf(found.batch)).toEqual(rowsOf(expected.batch));
    }
  });

  test('terms keep their numbers while the table grows, and pieces that share 16 bytes stay apart', () => {
    const table = new TermTable(SETTINGS);
    const words = times(5000, (i) => `${i % 2 ? 'internationalisa' : 'w'}${i.toString(36)}`);
    for (const size of [100, 5000]) {
      table.setText(`The ${words.slice(0, size).join(', ').toUpperCase()}`);
      table.endRow();
      const { names, indices } = table.take().terms;
      expect(names.slice(1)).toEqual(words.slice(0, size));
      expect([...indices]).toEqual(times(size, (i) => i + 1));
    }
  });

  test('rows are counted and hashed, also where one piece holds many terms', () => {
    const table = new TermTable(SETTINGS);
    const many = times(50, (i) => `w${i}`);
    table.setText(many.join('—'));
    table.endRow();
    table.setText('w1 the w1');
    table.addTerm('New York', 2.5);
    table.endRow();
    const { terms, hashes } = table.take();
    expect(withDictionary(terms).terms.dictionary.sort()).toEqual([...many, 'New York'].sort());
    expect([...terms.counts]).toEqual([...many.map(() => 1), 2, 2.5]);
    expect([terms.used.rows[1], terms.used.totals[1]]).toEqual([2, 3]);
    expect(hashes[1]).toBe((hashPair(hashText('w1'), 2) + hashPair(hashText('New York'), 2.5)) >>> 0);
  });

  test.skipIf(set === 'typescript')('offsets outside the bytes are refused', () => {
    const [bytes, at] = [Buffer.alloc(100), new Uint32Array(2)];
    const lifted = { rests: bytes, restOffsets: at, texts: bytes, textOffsets: at };
    expect(() =>
      textKernels().liftTexts({ bytes, offsets: Uint32Array.of(0, 101), key: bytes, isList: 0, ...lifted }),
    ).toThrow(/range/);
  });
});
