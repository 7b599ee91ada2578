import { expect, onTestFinished, test } from 'vitest';
import { train } from '#services/library/index';
import { scratchPaths } from '../support/cli';
import { roughly } from '../support/close';
import { releasedJobs, unpackFolder } from './releases.js';

const path = scratchPaths();
/** Decimal places. Kernel sets round differently, and the passes that are left make a little more of that. */
const PLACES = 2;

test.each(releasedJobs('local'))('the unfinished job $name ends where its release took it', async ({ read }) => {
  const { job, files, stopped, expected } = read();
  const [folder, home] = [path(), process.cwd()];
  unpackFolder(files, folder);
  // The job names its files by relative paths.
  process.chdir(folder);
  onTestFinished(() => process.chdir(home));
  let learned = 0;
  const onProgress = ({ stage, documents }) => {
    if (stage === 'training') learned = documents;
  };
  const model = await train({ ...job, files: 'input.jsonl', out: 'model', onProgress, onWarning: () => undefined });

  const { version: _, createdAt: __, kernels: ___, details, heldOutScore, ...exact } = expected.info;
  expect(model.info).toMatchObject(exact);
  expect(learned).toBe(exact.documents - stopped.documents);
  expect(model.info).toMatchObject(roughly({ details, heldOutScore }, PLACES));
  expect(await model.score(expected.documents)).toMatchObject(roughly(expected.scores, PLACES));
});
