// An HTTP proxy that spoils chosen requests to a test's own server. Plain JavaScript, for scripts too.
import { once } from 'node:events';
import { Agent, createServer, request as forward } from 'node:http';
import { s3Environment } from './s3.js';

/** Faults that a client should outlast. */
export const FAULTS = ['error', 'slow-down', 'reset', 'stall', 'lost-reply', 'cut-body', 'stall-body'];

const REPLIES = { error: { status: 500, code: 'InternalError' }, 'slow-down': { status: 503, code: 'SlowDown' } };

/**
 * Set `proxy.decide = ({ method, url, headers }) => fault` (it may be async, and may change `headers`). A fault is
 *   undefined              pass the request on
 *   'error', 'slow-down'   answer 500 or 503;  { status, code } answers any S3 error
 *   'reset', 'stall'       drop the connection, or never answer; the server sees nothing
 *   'lost-reply'           the server does the work, and then the connection drops
 *   'cut-body', 'stall-body'   half of the reply's body arrives, then the connection drops or hangs
 * `proxy.injected` counts the faults by name.
 */
export async function startFaultProxy(target, decide = () => undefined) {
  const agent = new Agent({ keepAlive: true });
  const { hostname, port } = new URL(target);

  async function handle(request, response) {
    const { method, url, headers } = request;
    const body = Buffer.concat(await request.toArray());
    const fault = await proxy.decide({ method, url, headers });
    if (fault) proxy.injected[fault.code ?? fault] = (proxy.injected[fault.code ?? fault] ?? 0) + 1;
    if (fault === 'stall') return;
    if (fault === 'reset') return response.destroy();
    const refusal = typeof fault === 'object' ? fault : REPLIES[fault];
    if (refusal) {
      response.writeHead(refusal.status, { 'content-type': 'application/xml' });
      return response.end(`<Error><Code>${refusal.code}</Code><Message>Injected ${refusal.code}</Message></Error>`);
    }

    const { expect: _, ...passed } = headers;
    const sent = forward({ hostname, port, method, path: url, headers: passed, agent });
    const [reply] = await once(sent.on('error', () => response.destroy()).end(body), 'response');
    const answer = Buffer.concat(await reply.toArray());
    if (fault === 'lost-reply') return response.destroy();
    response.writeHead(reply.statusCode, reply.headers);
    if (!fault || answer.length === 0) return response.end(answer);
    response.write(answer.subarray(0, answer.length >> 1), () => fault === 'cut-body' && response.destroy());
  }

  const server = createServer((request, response) => handle(request, response).catch(() => response.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  const proxy = {
    endpoint,
    env: s3Environment(endpoint),
    decide,
    injected: {},
    async stop() {
      server.close();
      server.closeAllConnections();
      agent.destroy();
      await once(server, 'close');
    },
  };
  return proxy;
}
