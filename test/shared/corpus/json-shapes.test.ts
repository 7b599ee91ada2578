import { expect, test } from 'vitest';
import { read, readObjects, refusal, scratchFiles, TEXT } from './support.js';

const { file } = scratchFiles();

test.each([
  ['abstract', {}],
  ['story', { textColumn: 'story' }],
])('a lone record with its %s is not taken for the list inside it', async (name, options) => {
  const path = file('a.json', JSON.stringify({ [name]: 'oats', references: [{ title: 'rye' }] }, null, 1));
  expect((await read(path, { needs: TEXT, ...options })).column('terms')).toEqual([{ oats: 1 }]);
});

test('the second list of an object that is too large to hold is not lost in silence', async () => {
  const path = file('a.json', `{"train": [{"text": "oats"}${' '.repeat(2 ** 25)}], "test": [{"text": "rye"}]}`);
  await expect(read(path)).rejects.toMatchObject(refusal(/second list of records, "test"/));
});

test('an object among paragraphs gives its text, or is rejected', async () => {
  const texts = ['oats', ['rye ', { type: 'bold', text: 'wheat' }], ['rye ', { size: 1 }]];
  const { column, rejects } = await readObjects(texts.map((text) => ({ text })));
  expect([column('terms'), rejects]).toMatchObject([[{ oats: 1 }, { rye: 1, wheat: 1 }], [{ reason: 'bad-text' }]]);
});
