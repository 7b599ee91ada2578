import { afterAll, beforeAll, describe } from 'vitest';
import { DirectoryStore } from '#shared/storage/directory';
import { S3Store } from '#shared/storage/s3';
import { scratchPaths } from './cli.js';
import { S3_KINDS, startS3 } from './s3.js';
import { findTool } from './tools.js';

/** Declares the same tests for a directory and for each S3 server. `newStore()` gives an unused location. */
export async function describeOnEveryStore(declare) {
  const scratch = scratchPaths();
  describe('in a directory', () => declare(() => new DirectoryStore(scratch()), 'directory'));
  for (const kind of S3_KINDS) {
    describe.skipIf(!(await findTool(kind)))(`on ${kind}`, () => {
      let s3: Awaited<ReturnType<typeof startS3>>;
      beforeAll(async () => {
        s3 = await startS3({ kind });
      });
      afterAll(() => s3?.stop());
      declare(() => new S3Store(s3.location(), { endpoint: s3.endpoint }), kind);
    });
  }
}
