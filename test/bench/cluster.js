// node test/bench/cluster.js [--corpus acl-abstracts] [--model dapper] [--topics 50] [--passes 1] [--copies 1]
//   [--ingests 2] [--workers 2] [--threads 1] [--partitions 4] [--seed 1] [--repeats 1] [--words 1e9, for the synthetic corpus]
// Trains locally and on a cluster, and prints each run's score and CPU time. The servers' own time is not counted.
import { print, readFlags, withRig } from './cluster-rig.js';
import { median } from './protocol.js';

const flags = readFlags({ ingests: 2, workers: 2, repeats: 1 });

await withRig(flags, async ({ cluster, assess, trainLocally, startAgain }) => {
  const ratios = [];
  while (ratios.length < flags.repeats) {
    startAgain();
    const local = await trainLocally();
    print({ run: 'local', ...local });

    const began = performance.now();
    const names = [...new Array(flags.ingests).fill('ingest'), ...new Array(flags.workers).fill('worker')];
    const services = cluster.start('coordinator', ...names);
    await cluster.succeed();
    const seconds = (performance.now() - began) / 1000;
    const each = services.map(({ name, logs }) => [name, logs.at(-1).cpuSeconds]);
    const cpuSeconds = each.reduce((sum, [, cpu]) => sum + cpu, 0);
    ratios.push(cpuSeconds / local.cpuSeconds);
    print({ run: 'cluster', seconds, cpuSeconds, ...(await assess()), each, cpuRatio: ratios.at(-1) });
  }
  print({ medianCpuRatio: median(ratios) });
});
