// Forces a garbage collection on the thread that runs it.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

let collect: (() => void) | undefined;

/**
 * Collects the calling thread's garbage. V8 does not count shared memory, so it sees no reason to free a replaced
 * model, and that memory stays until every thread that has seen it has collected.
 */
export function collectGarbage(_: undefined): void {
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc') as () => void;
  }
  collect();
}
