import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { COPYRIGHT } from '#shared/corpus/exports/layouts';
import { MBOX, MESSAGES, TEXT_EXPORTS } from './export-samples.js';
import { jsonLines, read, readObjects, refusal, scratchFiles, TEXT } from './support.js';

const { file, folder } = scratchFiles();
const wordsOf = (rows) => rows.map(({ terms }) => Object.keys(terms).sort().join(' '));

test.each(Object.entries(TEXT_EXPORTS))(
  '%s gives its words, authors and date, alone or in a folder',
  async (_, [text, authors]) => {
    for (const path of [file('export.txt', text), folder({ 'export.csv': text })]) {
      const { rows, rejects } = await read(path, { needs: TEXT });
      expect([wordsOf(rows), rejects]).toEqual([['barley oats rye'], []]);
      expect(rows).toMatchObject([{ authors, time: '2010-01-01T00:00:00.000Z' }]);
    }
  },
);

test.each([
  ['an mbox', () => file('Inbox', MBOX)],
  ['a folder of messages', () => folder({ '1.eml': MESSAGES[0], '2.eml': MESSAGES[1].replaceAll('\n', '\r\n') })],
])('%s gives what each author newly wrote, decoded', async (_, write) => {
  const { rows } = await read(write());
  expect(wordsOf(rows)).toEqual(['café harvest oats rye', 'barley wheat éclair']);
  expect(rows).toMatchObject([
    { authors: ['Zoë'], time: '2024-03-01T09:00:00.000Z' },
    { authors: ['b@example.org'], time: '2024-03-02T10:00:00.000Z' },
  ]);
});

test('a message that is nested too deep is rejected, and the next is read', async () => {
  const parts = Array.from({ length: 70 }, (_, i) => `Content-Type: multipart/mixed; boundary=b${i}x\n\n--b${i}x\n`);
  const { rows, rejects } = await read(
    file('a.mbox', `From a Fri Mar  1 09:00:00 2024\nFrom: a\n${parts.join('')}\n${MBOX}`),
  );
  expect([rows.length, rejects]).toMatchObject([2, [{ position: 1, reason: 'malformed' }]]);
});

test("Slack gives messages by their authors' names, without ids, emoji names and notices", async () => {
  const message = (text, more) => ({ type: 'message', user: 'U01', ts: '1709251200.000200', text, ...more });
  const day = [
    message('<@U02> oats <#C01|general> :slightly_smiling_face::skin-tone-2: <https://example.org/a|rye>'),
    message('<@U01> has joined the channel', { subtype: 'channel_join' }),
  ];
  const { rows } = await read(
    folder({
      'channels.json': '[{"id": "C01", "name": "general", "created": 1700000000}]',
      'users.json': '[{"id": "U01", "name": "ana", "real_name": "Ana Alder"}]',
      'general/2024-03-01.json': JSON.stringify(day),
    }),
  );
  expect(wordsOf(rows)).toEqual(['oats rye', '']);
  expect(rows[0]).toMatchObject({ authors: ['Ana Alder'], time: '2024-03-01T00:00:00.000Z' });
});

test("WhatsApp's placeholders are no words", async () => {
  const chat = '13/03/2024, 10:00 - Ana: <Media omitted>\n13/03/2024, 10:01 - Bo: This message was deleted\n';
  expect((await read(file('chat.txt', chat))).column('terms')).toEqual([{}, {}]);
});

describe('a structured file that is not read is refused by name', () => {
  test.each([
    [/XML of a kind/, '<?xml version="1.0"?>\n<posts>\n<row Body="oats"/>\n</posts>'],
    [/HTML/, '<!DOCTYPE html>\n<html><p>oats</p></html>'],
    [/BibTeX/, '% made\n@article{a2010,\n  title = {Oats}\n}'],
    [/WARC/, 'WARC/1.0\nWARC-Type: response'],
    [/ARFF/, '% oats\n@RELATION oats\n'],
    [/Git LFS/, 'version https://git-lfs.github.com/spec/v1\noid sha256:00\n'],
    [/Avro/, 'Obj\x01\x04'],
    [/old or encrypted Office/, Buffer.from('d0cf11e0a1b11ae1', 'hex')],
    [/pickle/, Buffer.from('800495', 'hex')],
    [/line 2: the XML is cut short/, '<mediawiki>\n<page><title>Oa'],
  ])('%s', async (message, content) => {
    await expect(read(file('corpus.txt', content))).rejects.toMatchObject(refusal(message));
  });

  test('unless the user says that it is text', async () => {
    expect((await read(file('a.txt', TEXT_EXPORTS.RIS[0]), { format: 'lines' })).rows).toHaveLength(8);
  });
});

describe('what was begun with the first reading', () => {
  const first = async (records) => {
    const { reading } = await readObjects(records, { needs: TEXT });
    const { stopWords, minLength, maxLength, keepNumbers } = reading.tokeniser;
    return { ...reading, version: 1, tokeniser: { stopWords, minLength, maxLength, keepNumbers } };
  };

  test('scores the columns and words that it did', async () => {
    const saved = await first([{ text: 'oats' }]);
    const tweet = { id_str: '1', created_at: '2010', user: 'ana', text: 'RT @bo: IL-6 5G co-op', full_text: 'rye' };
    expect(wordsOf((await readObjects([tweet], { saved, purpose: 'score' })).rows)).toEqual(['bo co il op rt']);
  });

  test('scores by its pattern of dates as it did', async () => {
    const saved = { ...(await first([{ text: 'oats' }])), dateFormat: '%d/%m/%y' };
    const { rows } = await readObjects([{ text: 'oats', time: '01/02/65' }], { saved, purpose: 'score' });
    expect(rows[0].time).toBe('1965-02-01T00:00:00.000Z');
  });

  test('goes on with the same files, read the same way', async () => {
    const resumed = await first([{ text: 'oats' }]);
    const { rows } = await read(folder({ a: MESSAGES[1], b: jsonLines([{ text: 'oats' }, { text: 'rye' }]) }), {
      resumed,
    });
    expect(rows).toMatchObject([{ terms: { multipart: 1 } }, { terms: { text: 2 } }]);
  });
});

describe('mail', () => {
  const message = (headers, body) => Buffer.from(`From: ana@example.org\n${headers}\n\n${body}\n`, 'latin1');

  test.each([
    ['windows-1252', 'c\x9cur isn\x92t'],
    ['iso-8859-1', 'c\x9cur isn\x92t'],
    ['us-ascii', 'c\xc5\x93ur isn\xe2\x80\x99t'],
  ])('that is labelled %s keeps its letters and apostrophes', async (charset, body) => {
    const headers = `Subject: =?windows-1252?Q?=9Cuvre?=\nContent-Type: text/plain; charset=${charset}`;
    expect(wordsOf((await read(file('a.eml', message(headers, body)))).rows)).toEqual(['cœur œuvre']);
  });

  test("with no zone is in UTC, whatever the machine's own", async () => {
    vi.stubEnv('TZ', 'Asia/Tokyo');
    onTestFinished(vi.unstubAllEnvs);
    const path = file('a.eml', message('Date: Fri, 1 Mar 2024 09:00:00', 'oats'));
    expect((await read(path)).column('time')).toEqual(['2024-03-01T09:00:00.000Z']);
  });

  test("may follow a blank line, and Mailman's notice of an attachment is left out", async () => {
    const one = `From a Fri Mar  1 09:00:00 2024\n${message('Subject: oats', `rye\n${'-'.repeat(14)} next part ---\nscrubbed`)}`;
    expect(wordsOf((await read(file('list.txt', `\n${one}${one}`))).rows)).toEqual(['oats rye', 'oats rye']);
  });

  test('is not any text that starts with From and a time', async () => {
    expect((await read(file('a.txt', 'From Monday we open at 09:00.\nBring oats.\nRye too.\n'))).rows).toHaveLength(3);
  });
});

describe('WhatsApp', () => {
  test('keeps an author with a nickname, and no notice with a colon', async () => {
    const lines = ['Ana "Boss" Alder: oats', 'Bo changed the subject from "Rye" to "Plan: oats"'];
    const { rows } = await read(file('chat.txt', lines.map((line) => `13/03/2024 à 10:00 - ${line}\n`).join('')));
    expect(rows).toMatchObject([{ authors: ['Ana "Boss" Alder'], time: '2024-03-13T10:00:00.000Z' }]);
  });

  test.each(['2024/3/13 下午3:00', '13.03.24, 3:00 nachm.'])('with the stamp %s is refused', async (stamp) => {
    await expect(read(file('chat.txt', `${stamp} - Ana: oats\n`))).rejects.toMatchObject(refusal(/24-hour clock/));
  });
});

test("a chapter of a book is one of PubMed's records", async () => {
  const book = '<PMID>2</PMID><Book><BookTitle>Grains</BookTitle></Book><ArticleTitle>Rye</ArticleTitle>';
  const xml = `<PubmedArticleSet><PubmedBookArticle><BookDocument>${book}</BookDocument></PubmedBookArticle></PubmedArticleSet>`;
  expect((await read(file('a.xml', xml))).rows).toMatchObject([{ id: '2', terms: { rye: 1 } }]);
});

test("a folder of Web of Science's tables, which are named .txt, is read by rows", async () => {
  const table = '\ufeffPT\tAU\tTI\tAB\r\nJ\tAlder, A\tOats\tRye\t\r\nJ\tBirch, B\tWheat\tBarley\t\r\n';
  const { rows } = await read(folder({ 'savedrecs.txt': table, 'savedrecs (1).txt': table }), { needs: TEXT });
  expect(wordsOf(rows)).toEqual(['oats rye', 'barley wheat', 'oats rye', 'barley wheat']);
});

test.each([-700, -1, 0, 1, 70_000])('an mbox is cut between messages %i bytes past the first 64 kB', async (past) => {
  const start = 'From a Fri Mar  1 09:00:00 2024\nFrom: ana@example.org\n\n';
  const first = `${start.padEnd(2 ** 16 + past - 5)}oats\n`;
  expect(wordsOf((await read(file('a.mbox', `${first}${start}rye\n`))).rows)).toEqual(['oats', 'rye']);
});

test.each([
  ['We ran Sower© on oats. Rye grew.', 'We ran Sower© on oats. Rye grew.'],
  ['We ran Sower © on oats. © 2010 Example Press.', 'We ran Sower © on oats.'],
  ['Rye grew. © The Authors.', 'Rye grew.'],
  ['Rye grew Copyright © Example Press', 'Rye grew'],
  ['Rye grew (C) 2010 Example Press', 'Rye grew'],
])("of the abstract %j, only a publisher's notice is left out", (abstract, kept) => {
  expect(abstract.replace(COPYRIGHT, '').trim()).toBe(kept);
});
