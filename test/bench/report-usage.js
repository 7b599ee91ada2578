// Loaded with --import: prints the process's CPU time and peak memory as its last line of standard error.
import { readFileSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

/** On Linux maxRSS starts at the parent's size, so the kernel's own mark is read there. */
function peakKilobytes() {
  if (process.platform !== 'linux') return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]);
}

/** By the main thread's own clock, which only Linux shows. */
function mainThreadSeconds() {
  if (process.platform !== 'linux') return undefined;
  const fields = readFileSync(`/proc/self/task/${process.pid}/stat`, 'utf8').split(') ')[1].split(' ');
  const [userTicks, systemTicks] = fields.slice(11).map(Number);
  return (userTicks + systemTicks) / 100;
}

if (isMainThread) {
  process.on('exit', () => {
    console.error(
      JSON.stringify({
        ...process.resourceUsage(),
        peakBytes: 1024 * peakKilobytes(),
        mainSeconds: mainThreadSeconds(),
      }),
    );
  });
}
