// The pool of worker threads.
import { availableParallelism } from 'node:os';
import { Piscina } from 'piscina';
import { InputError, messageOf, RunError } from '../errors.js';
import { activeKernelSet } from '../kernels/load.js';
import { leastBusy, TASKS_A_THREAD, UrgentFirst } from './queue.js';
import type { Reply, Request } from './thread.js';

type Task = (input: never) => unknown;

/** A module's exported one-argument functions, run on the pool. */
export type Remote<Module> = {
  [Name in keyof Module as Module[Name] extends Task ? Name : never]: Module[Name] extends (
    input: infer In,
  ) => infer Out
    ? (input: In) => Promise<Awaited<Out>>
    : never;
};

/** Tasks make short-lived garbage only; a small nursery keeps memory flat and in cache. */
const YOUNG_GENERATION_MB = 16;

/** A fixed set of threads. Callers bound the work in flight themselves, as `mapInOrder` does. */
export class Pool {
  private readonly piscina: Piscina<Request, Reply>;
  private failure: unknown;

  /** Every thread loads the `preload` modules as it starts, while the main thread is busy with its own start. */
  constructor(
    readonly size: number = availableParallelism(),
    preload: URL[] = [],
  ) {
    this.piscina = new Piscina({
      filename: new URL('./thread.js', import.meta.url).href,
      minThreads: size,
      maxThreads: size,
      concurrentTasksPerWorker: TASKS_A_THREAD,
      loadBalancer: leastBusy,
      stricterFIFO: true,
      taskQueue: new UrgentFirst(),
      recordTiming: false,
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
      workerData: { kernels: activeKernelSet(), preload: preload.map(String) },
      execArgv: [],
    });
    this.piscina.on('error', (error) => {
      this.failure = error;
    });
  }

  /** `pool.remote<typeof import('./tasks.js')>(new URL('./tasks.js', import.meta.url)).someTask(input)` */
  remote<Module>(module: URL, isUrgent = false): Remote<Module> {
    const call = (task: string) => (input: unknown) =>
      this.run({ module: module.href, task, input, [Piscina.queueOptionsSymbol]: { isUrgent } } as Request);
    return new Proxy({}, { get: (_, task) => (task === 'then' ? undefined : call(String(task))) }) as Remote<Module>;
  }

  private async run(request: Request): Promise<unknown> {
    let reply: Reply;
    try {
      if (this.failure) throw this.failure;
      reply = await this.piscina.run(request);
    } catch (error) {
      throw new RunError(`A worker thread stopped: ${messageOf(error)}`);
    }
    if (reply.kind === 'done') return reply.result;
    throw reply.kind === 'bad-input' ? new InputError(reply.message) : new RunError(reply.message);
  }

  async close(): Promise<void> {
    await this.piscina.destroy();
  }
}
