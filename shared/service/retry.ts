// Retries of calls to Kafka and the store, for as long as an outage may last.
import { setTimeout as sleep } from 'node:timers/promises';
import { RunError } from '../errors.js';
import type { Retry } from '../kafka/brokers.js';
import type { Store } from '../storage/store.js';

/** A server that has never answered is more likely misnamed than down, so the user hears of it soon. */
const FIRST_CONTACT_MS = 5000;
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [200, 3000];

export interface RetryPolicy {
  outageMs: number;
  /** For a server that is first needed in the middle of a run, when its silence is more likely an outage. */
  isTrusted?: boolean;
  givesUp(): boolean;
  /** A call failed and will be made again. `call` is the same in both. */
  failed(call: object, error: RunError, hasAnswered: boolean): void;
  ended(call: object): void;
}

/** Retries calls to one server while they fail with a RunError. */
export function withRetries(policy: RetryPolicy): Retry {
  let hasAnswered = policy.isTrusted ?? false;
  return async (call) => {
    const began = performance.now();
    try {
      for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)) {
        try {
          const result = await call();
          hasAnswered = true;
          return result;
        } catch (error) {
          const isLate = performance.now() - began > (hasAnswered ? policy.outageMs : FIRST_CONTACT_MS);
          if (!(error instanceof RunError) || isLate || policy.givesUp()) throw error;
          policy.failed(call, error, hasAnswered);
        }
        await sleep(pauseMs);
      }
    } finally {
      policy.ended(call);
    }
  };
}

export function retryingStore(store: Store, retry: Retry): Store {
  return {
    location: store.location,
    get: (key, allocate) => retry(() => store.get(key, allocate)),
    put: (key, bytes) => retry(() => store.put(key, bytes)),
    list: (prefix) => retry(() => store.list(prefix)),
    remove: (keys) => retry(() => store.remove(keys)),
    sweep: store.sweep?.bind(store),
    checkWritable: () => store.checkWritable(),
    close: () => store.close(),
    putIf(key, bytes, version) {
      let attempts = 0;
      return retry(async () => {
        attempts++;
        const written = await store.putIf(key, bytes, version);
        if (written !== undefined || attempts === 1) return written;
        // The attempt that failed may have won all the same.
        const stored = await store.get(key);
        return stored && Buffer.compare(stored.bytes, bytes) === 0 ? stored.version : undefined;
      });
    },
  };
}
