// The scoring server's replies and refusals.
import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';

/** A request that is answered with an error. `field` names the part of the body at fault. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly more: { field?: string; headers?: OutgoingHttpHeaders } = {},
  ) {
    super(message);
  }
}

export const RETRY_SOON = { headers: { 'retry-after': '1' } };

export interface Reply {
  status: number;
  body: string | Uint8Array;
  headers?: OutgoingHttpHeaders;
}

export function refusalReply({ status, message, more }: Refusal): Reply {
  return { status, body: `${JSON.stringify({ error: message, field: more.field })}\n`, headers: more.headers };
}

/** JSON, unless the reply says otherwise. */
export function send(response: ServerResponse, { status, body, headers }: Reply): void {
  response.writeHead(status, {
    'content-type': 'application/json',
    'content-length': Buffer.byteLength(body),
    'x-content-type-options': 'nosniff',
    ...headers,
  });
  response.end(body);
}
