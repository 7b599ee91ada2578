// The scoring server's routes.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { messageOf } from '../../../shared/errors.js';
import type { Log } from '../../../shared/telemetry/log.js';
import type { Follower } from './follower.js';
import type { ScorerMetrics } from './metrics.js';
import { openApiDocument } from './openapi.js';
import { RETRY_SOON, Refusal, type Reply, refusalReply, send } from './reply.js';
import { authorise, documentsOf, readBody } from './request.js';
import type { ServedModel } from './served-model.js';

const METHODS = new Map([
  ['/v1/score', ['POST']],
  ['/v1/model', ['GET', 'HEAD']],
  ['/openapi.json', ['GET', 'HEAD']],
]);

export interface Limits {
  maxBodyBytes: number;
  /** Requests between their headers and their replies. */
  maxQueue: number;
  token?: string;
}

/** The routes beside health and metrics. */
export class Api {
  queued = 0;
  /** Replies then close their connections, so that clients move to another server. */
  isDraining = false;

  constructor(
    private readonly limits: Limits,
    private readonly follower: Follower,
    private readonly metrics: ScorerMetrics,
    private readonly log: Log,
    private readonly onFailure: () => void,
  ) {}

  async answer(path: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const reply = await this.route(path, request).catch((error) => refusalReply(this.refusalOf(error)));
    if (path === '/v1/score') this.metrics.requests.labels(String(reply.status)).inc();
    if (this.isDraining) response.setHeader('connection', 'close');
    send(response, reply);
  }

  private async route(path: string, request: IncomingMessage): Promise<Reply> {
    const methods = METHODS.get(path);
    if (!methods) throw new Refusal(404, 'There is no such route. /openapi.json lists them.');
    if (!methods.includes(request.method ?? '')) {
      throw new Refusal(405, `Use ${methods[0]} for ${path}.`, { headers: { allow: methods.join(', ') } });
    }
    const { token } = this.limits;
    if (path === '/openapi.json') return { status: 200, body: JSON.stringify(openApiDocument(token !== undefined)) };
    authorise(request, token);
    if (path === '/v1/model') return { status: 200, body: `${JSON.stringify(this.model().info)}\n` };
    if (this.queued >= this.limits.maxQueue) {
      throw new Refusal(429, `${this.queued} requests are in progress already. Try again shortly.`, RETRY_SOON);
    }
    this.queued++;
    return this.score(request).finally(() => this.queued--);
  }

  private async score(request: IncomingMessage): Promise<Reply> {
    const stopClock = this.metrics.requestSeconds.startTimer();
    const { socket } = request;
    const documents = documentsOf(await readBody(request, this.limits.maxBodyBytes));
    const { body, rejected } = await this.model().score(documents, () => !socket.destroyed);
    if (socket.destroyed) throw new Refusal(499, 'The client has left.');
    this.metrics.documents.inc(documents.length - rejected);
    this.metrics.rejected.inc(rejected);
    stopClock();
    return { status: 200, body };
  }

  private model(): ServedModel {
    if (this.follower.current) return this.follower.current;
    throw new Refusal(503, 'There is no checkpoint to serve yet.', RETRY_SOON);
  }

  private refusalOf(error: unknown): Refusal {
    if (error instanceof Refusal) return error;
    this.log.error({ reason: messageOf(error) }, 'A request failed.');
    this.onFailure();
    return new Refusal(500, "Scoring failed. The server's log says why.");
  }
}
