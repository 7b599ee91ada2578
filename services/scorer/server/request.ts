// Reads and checks a scoring request.
import { isUtf8 } from 'node:buffer';
import { timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { isFields } from '../../../shared/corpus/columns.js';
import { parseJson } from '../../../shared/corpus/formats/json-text.js';
import { quote, Unreadable } from '../../../shared/corpus/reject.js';
import { sha256 } from '../../../shared/storage/digest.js';
import { Refusal } from './reply.js';

/** Empty documents cost three bytes to ask for and a kilobyte to answer, so the body's size alone bounds nothing. */
export const MAX_DOCUMENTS = 10_000;

export function authorise({ headers }: IncomingMessage, token: string | undefined): void {
  if (token === undefined) return;
  const given = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
  if (timingSafeEqual(Buffer.from(sha256(given)), Buffer.from(sha256(token)))) return;
  throw new Refusal(401, 'Send the token as "Authorization: Bearer TOKEN".', {
    headers: { 'www-authenticate': 'Bearer' },
  });
}

export function readBody(request: IncomingMessage, maxBytes: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const tooLarge = (): void =>
      reject(new Refusal(413, `The body is over ${maxBytes} bytes. Send fewer documents at a time.`));
    const { 'content-encoding': encoding = 'identity', 'content-length': length } = request.headers;
    if (encoding !== 'identity') return reject(new Refusal(415, 'Send the body uncompressed.'));
    if (Number(length) > maxBytes) return tooLarge();
    let chunks: Buffer[] = [];
    let bytes = 0;
    // Past the limit the rest is dropped as it comes: a client that is cut off while sending never sees the 413.
    request.on('data', (chunk: Buffer) => {
      bytes += chunk.length;
      if (bytes <= maxBytes) chunks.push(chunk);
      else if (bytes - chunk.length <= maxBytes) {
        chunks = [];
        tooLarge();
      }
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () => reject(new Refusal(400, 'The body was cut short.', { field: 'body' })));
  });
}

/** Checks the envelope only. What is wrong inside one document is that document's result, as in `varistream score`. */
export function documentsOf(body: Buffer): unknown[] {
  const bad = (field: string, fault: string): Refusal =>
    new Refusal(400, `${fault} Send {"documents": [{"text": "..."}]}.`, { field });
  if (!isUtf8(body)) throw bad('body', 'The body is not UTF-8.');
  let parsed: unknown;
  try {
    parsed = parseJson(body.toString());
  } catch (error) {
    throw error instanceof Unreadable ? bad('body', `The body cannot be read (${error.message}).`) : error;
  }
  if (!isFields(parsed)) throw bad('body', 'The body must be an object with "documents".');
  const { documents } = parsed;
  if (!Array.isArray(documents)) {
    throw bad('documents', `"documents" ${documents === undefined ? 'is missing' : 'must be an array'}.`);
  }
  const unknown = Object.keys(parsed).find((key) => key !== 'documents');
  if (unknown !== undefined) throw bad(unknown.slice(0, 60), `The field ${quote(unknown)} is unknown.`);
  if (documents.length > MAX_DOCUMENTS) {
    throw new Refusal(413, `"documents" holds over ${MAX_DOCUMENTS}. Send fewer at a time.`, { field: 'documents' });
  }
  const at = documents.findIndex((document) => typeof document !== 'string' && !isFields(document));
  if (at >= 0) throw bad(`documents[${at}]`, `documents[${at}] must be an object or a string.`);
  return documents;
}
