// A row's hash decides whether it is held out, and goes into every checksum, so a stored reading must keep giving it.
import { join } from 'node:path';
import { chunkOfRecords } from '#shared/corpus/formats/chunk';
import { createParser } from '#shared/corpus/parse/parse';
import { planReading } from '#shared/corpus/schema/reading';
import { writePacked } from '../releases.js';

const TEXTS = [
  'The committee met on Tuesday, and the committees meet again.',
  "It's the nation's co-operation: 5G, C++, R&D, IL-6, CO₂ and U.S. e-mail, 1,200 times in 1987.",
  'A govern-\nment report, #budget @treasury https://example.org/a?b=c name@example.org 🙂 not good',
  'Café, cafe\u0301, STRASSE, Straße, ﬁnal, İstanbul, SINIR and Ελλάδα; Москва.',
  '東京は日本の首都です。北京是中国的首都。 서울은 한국의 수도이다. الْكِتَابُ Việt Nam',
  `<p>Markup &amp; entities</p> ${'long'.repeat(20)}`,
  'the of and',
  '',
].map((text) => ({ text }));

const UNUSED = { time: 'unused', author: 'unused', label: 'unused' };
const text = { ...UNUSED, content: 'text' };

const CASES = {
  text: [text, {}, TEXTS],
  stemmed: [text, { stem: true, language: 'en' }, TEXTS],
  'no stop list': [text, { language: 'none', minWordLength: 1 }, TEXTS],
  labelled: [{ ...text, content: 'either', label: 'required' }, {}, TEXTS.map((row) => ({ ...row, label: 'a' }))],
  tokens: [text, {}, [{ tokens: ['New York', 'a', 'a', 'É'] }, { tokens: { rain: 3, snow: 0.5 } }, { tokens: [] }]],
  table: [
    { ...UNUSED, content: 'table', label: 'required' },
    {},
    [
      { x: 1.5, y: -2e-7, colour: 'red', nested: { flag: true }, label: 'a' },
      { x: '1.5', y: null, colour: 'Red ', nested: { flag: false }, label: 1 },
      { x: 0, y: 'NA', colour: '', label: 'b' },
    ],
  ],
  pairs: [
    { ...UNUSED, content: 'pairs' },
    {},
    [
      { id: 'g1', winner: 'Tigers', loser: 'Lions' },
      { id: 'g2', winner: 'Tigers', loser: 'Lions' },
    ],
  ],
};

export async function recordHashes(folder) {
  const recorded = [];
  for (const [name, [needs, options, records]] of Object.entries(CASES)) {
    const reading = await planReading({ options, needs, purpose: 'train' }, records);
    const { hashes } = createParser(reading)(chunkOfRecords(name, records, 1)).batch;
    recorded.push({ name, reading, records, hashes: [...hashes] });
  }
  writePacked(join(folder, 'hashes.json.gz'), recorded);
}
