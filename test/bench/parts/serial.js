// The main thread's share of the CPU on 100 million synthetic words, and the cores that it would let a job use.
import { seconds, table } from '../present.js';
import { DAPPER_FLAGS, measureSynthetic } from './billion.js';

const CORES = 32;
const RUNS = [
  { name: '`lda`, 50 topics', flags: ['lda', '--topics', 50] },
  { name: '`lda`, 1,000 topics', flags: ['lda', '--topics', 1000] },
  { name: '`dapper`, 100 topics', flags: ['dapper', ...DAPPER_FLAGS] },
  { name: 'The same, by the release', flags: ['dapper', ...DAPPER_FLAGS], isReleased: true },
  { name: '`cdtm`, 100 topics', flags: ['cdtm', '--topics', 100] },
];

export function measure({ repeats }) {
  return measureSynthetic(1e8, RUNS, repeats);
}

export function show(figures) {
  const rows = figures.map(({ name, cpuSeconds, mainSeconds }) => {
    const share = mainSeconds / cpuSeconds;
    const [overlapped, alone] = [Math.min(CORES, 1 / share), 1 / (share + (1 - share) / CORES)];
    return [
      name,
      seconds(cpuSeconds),
      `**${(100 * share).toFixed(1)}%**`,
      `${alone.toFixed(0)} to ${overlapped.toFixed(0)}`,
    ];
  });
  return { markdown: table(['Run', 'CPU', 'Main thread', `Cores' worth of ${CORES}, at most`], rows) };
}
