import { cellOf } from '#services/scorer/export';
import { Scorer } from '#services/scorer/scorer';
import { tableOf } from '#services/scorer/views';
import { chunkOfRecords } from '#shared/corpus/formats/chunk';
import { createParser } from '#shared/corpus/parse/parse';
import { planReading } from '#shared/corpus/schema/reading';
import { readItems } from '#shared/corpus/source/items';
import { openRecords } from '#shared/corpus/source/record-source';
import { Census, countBatch } from '#shared/corpus/vocabulary/census';
import { createResolver } from '#shared/corpus/vocabulary/resolve';
import { findModel } from '#shared/models/registry';

/** Fits a model's in-memory method on this thread: no pool and no checkpoint, and so much quicker than `train`. */
export async function fitInPlace(records, settings) {
  const { kind, ...given } = typeof settings === 'string' ? { kind: settings } : settings;
  const model = findModel(kind);
  const options = model.options.parse(given);
  const reading = await planReading({ options: {}, needs: model.needs(options), purpose: 'train' }, records);
  const { batch } = createParser(reading)(chunkOfRecords('test', records, 1));
  const census = new Census();
  census.add(countBatch(batch));
  const own = (await census.lexicon({}, undefined, reading.tokeniser)).lexicon;
  if (!model.isInMemory(options, { rows: census.rows, tokens: census.tokens, lexicon: own }))
    throw new Error('It would stream.');
  const sample = createResolver(own)(batch);
  const items = model.itemsFile?.(options) && (await readItems(model.itemsFile(options), {}, own));
  const lexicon = items?.lexicon ?? own;
  const corpus = { endless: false, rows: sample.count, sample, items: items?.rows };
  const threads = { map: async (task, inputs) => inputs.map(model.tasks[task]) };
  const state = await model.fit({ options, seed: 1, lexicon, corpus, threads, memoryBytes: 2 ** 33 });
  const scorer = new Scorer({
    job: { model: { kind, ...options } },
    state,
    lexicon,
    reading: { ...reading, items: items?.reading },
  });
  const { trained } = scorer;
  return {
    trained,
    info: { details: model.describe(trained) },
    warnings: model.warnings?.(trained),
    score: async (documents) => (await scorer.scoreRecords(documents)).results,
    evaluate: async (documents) => scorer.evaluate(await openRecords(documents, scorer.plan('evaluate'))),
    table(name) {
      const { columns } = tableOf(trained, name);
      return Array.from(columns[0].values, (_, row) =>
        Object.fromEntries(columns.map((each) => [each.name, cellOf(each, row)])),
      );
    },
  };
}
