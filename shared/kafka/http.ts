// One JSON request to a server beside Kafka: a schema registry or a token endpoint.
import { request as plain } from 'node:http';
import { request as secure } from 'node:https';
import { codeOf, InputError, messageOf, RunError } from '../errors.js';

const TIMEOUT_MS = 10_000;
const MAX_REPLY_BYTES = 16 * 2 ** 20;

export interface HttpRequest {
  /** For messages: what the server is, and the setting that names it. */
  server: string;
  setting: string;
  url: URL;
  headers: Record<string, string>;
  /** Makes it a POST. */
  body?: string;
  ca?: Buffer;
}

export interface HttpReply {
  status: number;
  /** Empty if the body is no JSON object. */
  json: Record<string, unknown>;
}

export function basicLogin(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

/** Node's `fetch` cannot be given an authority. */
function send({ url, headers, body, ca }: HttpRequest): Promise<{ status: number; text: string }> {
  const options = { method: body === undefined ? 'GET' : 'POST', headers, ca, signal: AbortSignal.timeout(TIMEOUT_MS) };
  return new Promise((resolve, reject) => {
    const request = (url.protocol === 'https:' ? secure : plain)(url, options, (reply) => {
      let text = '';
      reply.setEncoding('utf8').on('data', (part: string) => {
        text += part;
        if (text.length > MAX_REPLY_BYTES) request.destroy(new Error('its reply is too long'));
      });
      reply.on('error', reject).on('end', () => resolve({ status: reply.statusCode ?? 0, text }));
    });
    request.on('error', reject).end(body);
  });
}

/** Throws a RunError where the server is down or busy. No message quotes a reply or a whole URL: they may hold secrets. */
export async function requestJson(request: HttpRequest): Promise<HttpReply> {
  const where = `${request.server} at ${request.url.origin}`;
  const { status, text } = await send(request).catch((error) => {
    const why = codeOf(error) === 'ABORT_ERR' ? 'no answer in time' : (codeOf(error) ?? messageOf(error));
    if (why === 'ERR_INVALID_CHAR')
      throw new InputError(`The login in ${request.setting} holds a character that HTTP cannot send.`);
    if (/certificate/i.test(messageOf(error)))
      throw new InputError(`Cannot trust ${where} (${why}). Check ${request.setting}, or set NODE_EXTRA_CA_CERTS.`);
    throw new RunError(`Cannot reach ${where} (${why}). Check ${request.setting}.`);
  });
  if (status >= 500 || status === 408 || status === 429) throw new RunError(`Cannot use ${where} (HTTP ${status}).`);
  try {
    return { status, json: Object(JSON.parse(text)) };
  } catch {
    return { status, json: {} };
  }
}
