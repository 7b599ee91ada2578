import { afterEach, expect, test } from 'vitest';
import { loadModel } from '#services/library/index';
import { activeKernelSet, availableKernelSets, useKernelSet } from '#shared/kernels/load';
import { models } from '#shared/models/registry';
import { roughly } from '../support/close';
import { keptCheckpoints } from './checkpoints.js';

const kept = keptCheckpoints();
const usualKernels = activeKernelSet();
afterEach(() => useKernelSet(usualKernels));

/** Numbers may differ by 0.0005, as kernel sets round differently. */
const PLACES = 3;

test('every model has a kept checkpoint (node test/compatibility/refresh.js adds it)', () => {
  const lacking = models.map(({ kind }) => kind).filter((kind) => !kept.some((each) => each.kind === kind));
  expect(lacking).toEqual([]);
});

test.each(kept)('$name loads, and scores as when it was written', async ({ location, kind, documents, scores }) => {
  expect(scores.filter(({ error }) => error)).toEqual([]);
  for (const set of availableKernelSets()) {
    useKernelSet(set);
    const model = await loadModel(location);
    expect(model.info.model).toBe(kind);
    expect(await model.score(documents), set).toMatchObject(roughly(scores, PLACES));
  }
});
