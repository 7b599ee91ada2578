// The HTTP server for metrics and health.
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { codeOf, InputError, messageOf } from '../errors.js';
import type { Telemetry } from './metrics.js';

export interface TelemetryServer {
  /** The one bound, where 0 was asked for. */
  port: number;
  close(): void;
}

function answer(response: ServerResponse, status: number, text: string, type = 'text/plain; charset=utf-8'): void {
  response.writeHead(status, { 'content-type': type }).end(text);
}

function verdict(response: ServerResponse, reasons: string[]): void {
  answer(response, reasons.length > 0 ? 503 : 200, `${reasons.join('\n') || 'ok'}\n`);
}

/** Answers /metrics, /healthz or /readyz. False for any other path, which is left to the caller. */
export function answerTelemetry({ registry, health }: Telemetry, path: string, response: ServerResponse): boolean {
  if (path === '/healthz') verdict(response, health.whyUnhealthy());
  else if (path === '/readyz') verdict(response, health.whyNotReady());
  else if (path !== '/metrics') return false;
  else {
    registry.metrics().then(
      (text) => answer(response, 200, text, registry.contentType),
      (error) => answer(response, 500, `${messageOf(error)}\n`),
    );
  }
  return true;
}

export async function serveTelemetry(telemetry: Telemetry, port: number, host = '127.0.0.1'): Promise<TelemetryServer> {
  telemetry.addProcessMetrics();
  const server = createServer((request, response) => {
    const [path] = (request.url ?? '').split('?');
    if (!answerTelemetry(telemetry, path, response)) answer(response, 404, 'Try /metrics, /healthz or /readyz.\n');
  });
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const cause = codeOf(error) ?? messageOf(error);
    throw new InputError(`Cannot serve metrics on ${host}:${port} (${cause}). Choose another port or address.`);
  }
  const close = (): void => {
    server.close();
    server.closeAllConnections();
  };
  return { port: (server.address() as AddressInfo).port, close };
}
