import { expect, test } from 'vitest';
import { documentsOf, newJob, newTopic } from './servers.js';

export function findings() {
  test('phrases from all over the topic, seed words and the number of topics are found as they are locally', async () => {
    const source = await newTopic(2);
    const late = (d) => (d >= 2300 ? ' heat pump' : '');
    await source.send(documentsOf(2400, 1).map(({ tokens }, d) => ({ text: tokens.slice(0, 10).join(' ') + late(d) })));
    const job = await newJob(source, {
      model: { kind: 'lda', topics: 'auto', maxTopics: 6, seedWords: { sky: ['clouda', 'cloudb'] } },
      input: { phrases: true },
      training: { passes: 1 },
    });
    await job.complete();
    const { lexicon, job: stored, state, counters } = await job.checkpoint();
    expect(lexicon.terms.filter((term) => term.includes('_'))).toEqual(['heat_pump']);
    expect(counters.documents + counters.heldOut).toBe(2400);
    expect(stored.model.topics).toBe(4);
    expect(state.meta.seeds).toMatchObject([{ name: 'sky' }]);
    // The stored number is not taken for another job's.
    await job.succeed(job.host('coordinator'));
  });
}
