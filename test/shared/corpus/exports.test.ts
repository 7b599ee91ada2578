import { describe, expect, test } from 'vitest';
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
