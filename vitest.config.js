import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** The longest files start first. The chart's come last, since Helm may still be on its way. */
class LongestFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) =>
      Number(/test\/helm\//.test(moduleId)) - Number(/test\/(cluster|conformance)\//.test(moduleId));
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  test: {
    globalSetup: 'test/support/build-kernels.js',
    include: ['test/**/*.test.ts'],
    // Many tests wait for servers, so one more than the cores keeps them busy.
    maxWorkers: Math.min(availableParallelism() + 1, 8),
    // A process runs many files, and so loads the product and starts its threads once.
    isolate: false,
    sequence: { sequencer: LongestFirst },
    // These only end a hang. On a busy machine, tests that share a process and its cores take many times as long.
    testTimeout: 600_000,
    hookTimeout: 600_000,
    expect: { poll: { timeout: 200_000, interval: 100 } },
    // Tests load the compiled product (`#shared/…`, `#services/…`) as Node does, since pool threads need JavaScript.
    server: { deps: { external: [/\/dist\//] } },
    env: {
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_ACCESS_KEY_ID: 'test',
      AWS_SECRET_ACCESS_KEY: 'test-only',
      AWS_REGION: 'us-east-1',
    },
  },
});
