// node test/bench/classification-classes.js: the CPU time of training `gpc` for each row, as the classes multiply.
// Both the workers' sums and the coordinator's step count. Rows have 16 features, and there are 64 inducing points.
import { Random } from '#shared/math/random';
import { gpc } from '#shared/models/gp/classifier';
import { Loop, tableLexicon, tableRows } from '../shared/models/gp/loop.js';

const [WIDTH, ROWS] = [16, 32_768];

console.log('| classes | rows a step | CPU µs a row |\n|---|---|---|');
for (const classes of [32, 128, 512, 2048]) {
  const random = new Random(1);
  const centres = Array.from({ length: classes }, () => Array.from({ length: WIDTH }, () => random.normal()));
  const rows = tableRows(
    Array.from({ length: ROWS }, (_, i) => [centres[i % classes].map((x) => x + random.normal()), i % classes]),
  );
  const loop = await Loop.start(rows, tableLexicon(WIDTH, classes), { inducing: 64, passes: 32 });
  // The first steps hold the kernel, and are cheaper.
  while (!loop.state.meta.learning) await loop.learn(rows);
  const before = process.cpuUsage();
  await loop.learn(rows);
  const { user, system } = process.cpuUsage(before);
  const { roundRows } = gpc.pace(loop.state, loop.context);
  console.log(`| ${classes} | ${roundRows} | ${((user + system) / ROWS).toFixed(1)} |`);
}
