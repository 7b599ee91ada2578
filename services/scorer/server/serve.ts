// The scoring server's life: start, follow the checkpoints, and drain.
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { latestVersion } from '../../../shared/checkpoint/read.js';
import { codeOf, InputError, messageOf } from '../../../shared/errors.js';
import { warnOfSlowKernels } from '../../../shared/kernels/load.js';
import { openStore } from '../../../shared/storage/open.js';
import type { Log } from '../../../shared/telemetry/log.js';
import { Telemetry } from '../../../shared/telemetry/metrics.js';
import { answerTelemetry } from '../../../shared/telemetry/server.js';
import { Pool } from '../../../shared/threads/pool.js';
import { Api, type Limits } from './api.js';
import { Follower } from './follower.js';
import { ScorerMetrics } from './metrics.js';

/** A request must arrive in this time, since it holds a place in the queue meanwhile. */
const REQUEST_TIMEOUT_MS = 30_000;
/** Above the 60 s of common load balancers, which would otherwise reuse a connection just as it is closed. */
const KEEP_ALIVE_MS = 75_000;
const TIMEOUT_CHECK_MS = 5000;

export interface ServeOptions extends Limits {
  location: string;
  host: string;
  port: number;
  threads?: number;
  /** The version to stay on. */
  pin?: string;
  /** Whether a location with no checkpoint yet is no error. */
  wait?: boolean;
  /** As `wait`, and only a job's final checkpoint is served. */
  waitForDone?: boolean;
  pollSeconds: number;
  /** How long requests in progress may take after a stop. */
  drainSeconds: number;
}

/** Serves until `stop` is aborted, and then finishes the requests in progress. */
export async function serve(options: ServeOptions, log: Log, stop: AbortSignal): Promise<void> {
  const store = await openStore(options.location);
  const pool = new Pool(options.threads);
  const telemetry = new Telemetry('scorer');
  telemetry.addProcessMetrics();
  const { health } = telemetry;
  const metrics = new ScorerMetrics(telemetry);
  const onLoad = (outcome: 'loaded' | 'failed'): void => {
    metrics.loads.labels(outcome).inc();
    if (outcome === 'loaded') health.started();
  };
  const follower = new Follower(store, pool, log, onLoad, options.waitForDone);

  // A model that scored when it was loaded and no longer can has lost its threads, which only a restart cures.
  const ending = new AbortController();
  let failure: unknown;
  const api = new Api(options, follower, metrics, log, () => {
    follower.current?.warmUp().catch((error) => {
      failure = error;
      ending.abort();
    });
  });
  metrics.watch(follower, () => api.queued);

  const timeouts = { requestTimeout: REQUEST_TIMEOUT_MS, connectionsCheckingInterval: TIMEOUT_CHECK_MS };
  const server = createServer({ ...timeouts, keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    // This process has no loop that could stick but the one that is answering.
    health.beat();
    const [path] = (request.url ?? '').split('?');
    if (!answerTelemetry(telemetry, path, response)) void api.answer(path, request, response);
  });

  const end = (): void => {
    ending.abort();
    store.close();
  };
  if (stop.aborted) end();
  stop.addEventListener('abort', end);
  const ended = ending.signal.aborted || once(ending.signal, 'abort');
  try {
    warnOfSlowKernels((message) => log.warn({}, message));
    if (!(options.wait || options.waitForDone) || (await latestVersion(store)) !== undefined)
      await follower.load(options.pin);
    else log.info({}, `Waiting for the first checkpoint at ${options.location}.`);
    await listen(server, options, log);
    if (options.pin === undefined) void follower.follow(options.pollSeconds, ending.signal);
    await ended;
    health.report('stopping', 'stopping');
    api.isDraining = true;
    await drain(server, options.drainSeconds);
  } catch (error) {
    if (!stop.aborted) throw error;
  } finally {
    end();
    await pool.close();
  }
  if (failure) throw failure;
}

async function listen(server: Server, { host, port, token }: ServeOptions, log: Log): Promise<void> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const cause = codeOf(error) ?? messageOf(error);
    throw new InputError(`Cannot listen on ${host}:${port} (${cause}). Choose another --port or --host.`);
  }
  const { address, port: bound } = server.address() as AddressInfo;
  const url = `http://${address.includes(':') ? `[${address}]` : address}:${bound}`;
  log.info({ url, port: bound }, `Listening on ${url}. POST documents to /v1/score.`);
  if (token === undefined && !/^(127\.|::1$)/.test(address)) {
    log.warn({}, 'Anyone who can reach this port may score. Set VARISTREAM_SERVE_TOKEN to require a token.');
  }
}

async function drain(server: Server, seconds: number): Promise<void> {
  const timer = setTimeout(() => server.closeAllConnections(), 1000 * seconds);
  // A connection that was busy at the start may fall idle without another reply to close it.
  const sweeper = setInterval(() => server.closeIdleConnections(), 100);
  await once(server.close(), 'close');
  clearTimeout(timer);
  clearInterval(sweeper);
}
