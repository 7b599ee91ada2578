import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { TermTable, withDictionary } from '#shared/corpus/text/term-table';
import { Words } from '#shared/corpus/text/words';
import { createResolver } from '#shared/corpus/vocabulary/resolve';
import { describeEachKernelSet } from '../../support/kernel-sets.js';
import { jsonLines, read, readObjects, refusal, scratchFiles, times } from './support.js';

const { file } = scratchFiles();
const wordsOf = async (text, settings = {}) =>
  Object.keys((await readObjects([{ text }], settings)).rows[0].terms).join(' ');

test.each([
  ["The Nation's long-term PLANS weren’t ours", 'nation long term plans'],
  ['In 1990, 45% of the 21st G20 saw CO2 rise 3.5x', 'g20 saw co2 rise'],
  ['<p class="big">Oats&nbsp;&amp; r&eacute;sum&#233;s</p><script>var x</script><!-- hidden -->', 'oats résumés'],
  ['Oats https://a.example/path?q=rye www.b.example me@c.example barley', 'oats barley'],
  ['when wheat < barley and oats > rye', 'wheat barley oats rye'],
  ['\x1b[32mgreen\x1b[0m', 'green'],
  ['café cafe\u0301 CAFÉ', 'café'],
  ['ﬁnance ＦＩＮＡＮＣＥ fi\u00adnance finance™', 'finance'],
  ['Straße STRASSE İstanbul ΛΌΓΟΣ', 'strasse istanbul λόγος'],
  ["l'état—oats…rye😀barley", 'état oats rye barley'],
  ['किसान गेहूँ', 'किसान गेहूँ'],
  ['北京大学研究经济发展', '北京 大学 研究 经济 发展'],
  ['東京の経済ニュース', '東京 経済 ニュース'],
  ['รัฐบาลทำนโยบาย', 'รัฐบาล ทำ นโยบาย'],
  ['5G, 3D, a 401k and 2FA at 10am, 5km in the mid-1990s', '5g 3d 401k 2fa mid'],
  ['C++, C# and ASP.NET; R&amp;D at AT&T; salt&pepper+oats', 'c++ c# asp .net r&d at&t salt pepper oats'],
  ['The WHO told us who IT is in the US, the U.S. and the U.K.', 'WHO told IT US uk'],
  ['WHO TOLD US THAT IT IS OATS', 'told oats'],
  ['IL-6-induced IL-10 T-cell B\u2011cell COVID-19 PM2.5', 'il-6 induced il-10 t-cell b-cell covid-19 pm2.5'],
  ['CO₂ CO2 oats²', 'co2 oats'],
  ['co-operation cooperation e-mail anti-trust oats--rye end.Start', 'cooperation email anti-trust oats rye end start'],
  ['govern-\nment govern- \r\n  ment govern\u00ad\nment GOVERN-\nMENT', 'government'],
  ['self-\nrule Franco-\nGerman oats -\nrye', 'self rule franco german oats rye'],
  ['RT @ana: #Oats oats @bo_2', 'oats'],
  [`${'x'.repeat(41)} constructor __proto__`, 'constructor proto'],
])('%j has the words %j', async (text, words) => {
  expect(await wordsOf(text, { language: 'en' })).toBe(words);
});

test.each([
  ['tr', "Işık IŞIK ışık SINIR İÇİN Ankara'da Ankara’nın Ankara", 'ışık sınır ankara'],
  [
    'ko',
    '정부는 정부가 정부의 교육을 교육이 것으로 서울로 국가 국가가 전문가 민주주의 민주주의는',
    '정부 교육 서울 국가 전문가 민주주의',
  ],
  ['ar', 'كتاب كِتَاب كتابٌ إقتصاد اقتصاد أيضاً', 'كتاب اقتصاد'],
  [undefined, 'những ruộng và các lúa cho của được một', 'ruộng lúa'],
])('%s: %j has one term a word', async (language, text, words) => {
  expect(await wordsOf(text, { language })).toBe(words);
});

test('a classifier keeps negation, mentions and emoji', async () => {
  const needs = { content: 'text', time: 'unused', author: 'unused', label: 'required' };
  const { rows } = await readObjects([{ text: "@Ana it isn't good, not ever👍🏽👍 ❤️ 🇫🇷 ©", label: 'a' }], { needs });
  expect(rows[0].terms).toEqual({ '@ana': 1, not: 2, good: 1, '👍': 2, '❤': 1, '🇫🇷': 1 });
});

describeEachKernelSet('the fast path', () => {
  const SETTINGS = { stopWords: ['ab', "a'b"], minLength: 2, maxLength: 20, keepNumbers: false };
  const countsOf = (words) => words.reduce((counts, word) => counts.set(word, (counts.get(word) ?? 0) + 1), new Map());
  const textOf = (unit) => fc.string({ unit, size: 'medium' });

  function check(texts, oracle, capacity, settings = SETTINGS) {
    const table = new TermTable(settings, false, capacity);
    const property = fc.property(fc.array(texts), (rows) => {
      for (const text of rows) {
        table.setText(text);
        table.endRow();
      }
      const { terms, counts } = withDictionary(table.take().terms);
      for (const [row, text] of rows.entries()) {
        const entries = times(terms.offsets[row + 1] - terms.offsets[row], (i) => terms.offsets[row] + i);
        expect(new Map(entries.map((i) => [terms.dictionary[terms.indices[i]], counts[i]]))).toEqual(
          countsOf(oracle(text)),
        );
      }
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  }

  test('gives the words of the Unicode rules on any ASCII', () => {
    const ascii = fc.oneof(
      fc.constantFrom(..."aAbs'_1 "),
      fc.constant('abcdefgh'),
      fc.string({ unit: 'binary-ascii', maxLength: 1 }),
    );
    const plain = textOf(ascii).map((text) => text.replace(/[<&@:]|\p{Cc}\[/gu, '.'));
    // The whole text goes through the Unicode patterns as one piece, never cut as bytes.
    check(plain, (text) => new Words(SETTINGS).ofPiece(text), 2 ** 18);
  });

  test('gives them on any text, while its cache overflows', () => {
    const unit = fc.oneof(
      fc.constantFrom(..."aAb' é—’大学<>&", 'Пшеница'),
      fc.string({ unit: 'grapheme', maxLength: 1 }),
    );
    check(textOf(unit), (text) => new Words(SETTINGS).ofText(text), 20);
  });

  test.each([{}, { keepsTone: true, isTurkish: true }, { compounds: ['a-b'] }])(
    'gives those of version 2: %j',
    (more) => {
      const settings = { ...SETTINGS, version: 2, acronyms: ['AB'], ...more };
      const parts = [..."aAbI16' ---..+#&@\n\n\r\t,é\u00ad\u2010😀", 'co', 'NET', 'oats', '-\n', ' '.repeat(30)];
      const texts = fc.array(fc.constantFrom(...parts), { maxLength: 150, size: 'max' }).map((some) => some.join(''));
      check(texts, (text) => new Words(settings).ofText(text), 2 ** 18, settings);
    },
  );
});

describe('stop lists', () => {
  test.each([
    ['Der Weizen ist auf dem Feld und wir haben eine Ernte', 'weizen feld ernte'],
    ['Le blé est dans les champs et nous avons une récolte', 'blé champs récolte'],
    ['El trigo está en los campos y es una cosecha que tiene', 'trigo campos cosecha'],
    ['我们的经济是在北京和上海发展了', '经济 北京 上海 发展'],
    ['The war will die with the men of the old hat', 'war die men old hat'],
  ])('follow the language of %j', async (text, words) => expect(await wordsOf(text)).toBe(words));

  test('stop phrases only where their words stand together, and hashtags', async () => {
    const stopWords = file(
      'stop.txt',
      '# a comment\n#ad\nall rights reserved\nNew York\nmachine-learning\nrye, corn\nUS\n',
    );
    const text = 'Human rights #ad. ALL RIGHTS\nreserved. New machine in new-york, machine learning, corn comment US';
    const { rows } = await read(file('a.jsonl', jsonLines([{ text }, { text }])), { stopWords });
    expect(rows[0].terms).toEqual({ human: 1, rights: 1, new: 1, machine: 1, comment: 1 });
  });

  test('can be named, switched off or added to', async () => {
    expect(await wordsOf('the und oats', { language: 'German' })).toBe('the oats');
    expect(await wordsOf('the und oats', { language: 'none' })).toBe('the und oats');
    expect(await wordsOf('the Café oats', { stopWords: file('stop.txt', '\ufeff# oats\r\nCAFÉ\r\n') })).toBe('oats');
    await expect(wordsOf('a', { language: 'xx' })).rejects.toMatchObject(refusal(/no stop list.*de, el, en/));
    await expect(wordsOf('a', { language: 'zh', stem: true })).rejects.toMatchObject(refusal(/no stemmer for chinese/));
  });
});

test('stemming merges forms, shows the commonest, and knows new forms when scoring', async () => {
  const trained = await readObjects([{ text: 'economies economy economy running' }, { text: 'runs running' }], {
    stem: true,
  });
  const { lexicon } = await trained.census();
  expect(lexicon.terms).toEqual(['economy', 'running']);
  const { batch } = await readObjects([{ text: 'run economies runs' }], { purpose: 'score', saved: trained.reading });
  const rows = createResolver(lexicon)(batch);
  expect([[...rows.terms], [...rows.counts]]).toEqual([
    [1, 0],
    [2, 1],
  ]);
});

test('tokens are used as they are', async () => {
  const { rows } = await readObjects([
    { tokens: ['The', 'a', 'New York', 7, 'a'] },
    { tokens: { The: 2.5 } },
    { tokens: "['a', \"it's\"]" },
  ]);
  expect(rows.map(({ terms }) => terms)).toEqual([
    { The: 1, a: 2, 'New York': 1, 7: 1 },
    { The: 2.5 },
    { a: 1, "it's": 1 },
  ]);
});

test('a given vocabulary is kept exactly, and its terms survive every filter', async () => {
  const terms = ['the', 'x', '1990', 'Paris', 'unseen', 'y'.repeat(50)];
  const { batch, census } = await readObjects([{ text: `The X of 1990 in Paris ${terms[5]}` }], {
    vocabulary: file('v.txt', terms.join('\r\n')),
  });
  const { lexicon } = await census();
  expect(lexicon.terms).toEqual(terms);
  expect([...createResolver(lexicon)(batch).terms]).toEqual([0, 1, 2, 3, 5]);
  await expect(readObjects(['a'], { vocabulary: file('v.txt', 'a\nb\na') })).rejects.toMatchObject(
    refusal(/line 3.*twice/),
  );
});

test('a given vocabulary may have spaces after its terms, and signs within them', async () => {
  const vocabulary = file('v.txt', 'long-term \nc++\t\nco \nil-6\n');
  const { batch, census } = await readObjects([{ text: 'long-term C++ co-op IL-6-like' }], { vocabulary });
  const { lexicon } = await census();
  expect(lexicon.terms).toEqual(['long-term', 'c++', 'co', 'il-6']);
  expect([...createResolver(lexicon)(batch).terms]).toEqual([0, 1, 2, 3]);
});

test('one word a million times is counted exactly', async () => {
  expect((await readObjects([{ text: 'oats '.repeat(1e6) }, 'rye'])).column('terms')).toEqual([
    { oats: 1e6 },
    { rye: 1 },
  ]);
});
