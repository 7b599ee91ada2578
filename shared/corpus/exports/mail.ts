// Mail: one message, or an mbox of many, each as what its author newly wrote.
import { messageOf } from '../../errors.js';
import type { ByteReader } from '../bytes/byte-reader.js';
import { mendLatin1 } from '../bytes/encoding.js';
import type { Fields } from '../columns.js';
import { MAX_NESTING, MAX_RECORD_BYTES } from '../limits.js';

/** The line before each message of an mbox, and the first header. */
const SEPARATOR = /^From \S[^\n]{0,300}\d\d:\d\d[^\n]{0,40}\r?\n(?:>From |[\w.-]+:)|^From (?:- ?)?\r?\n[\w-]+:/;
const LONGEST_SEPARATOR = 512;

/** Whether text starts with the headers of a message, which name its sender and one thing more. */
function startsWithHeaders(head: string): boolean {
  const [headers] = head.split(/\r?\n\r?\n/, 1);
  if (!/^[\w-]+:/.test(headers) || !/^From:/im.test(headers)) return false;
  const lines = headers.split('\n');
  const fitting = lines.filter((line) => /^(?:[\w.-]+:|[ \t]|$)/.test(line));
  return fitting.length >= 0.9 * lines.length && /^(?:Date|Subject|Message-ID):/im.test(headers);
}

export function mailKind(head: Buffer): 'mbox' | 'message' | undefined {
  const start = head.toString('latin1').replace(/^\xef\xbb\xbf/, '');
  if (SEPARATOR.test(start.trimStart())) return 'mbox';
  return startsWithHeaders(start) ? 'message' : undefined;
}

const WROTE = '(?:wrote|writes|schrieb[^\\n]{0,200}|a écrit ?|escribió|ha scritto|escreveu|schreef[^\\n]{0,200}):';
/** "On Monday, Ana wrote:", which a mail program may have wrapped. */
const ATTRIBUTION = new RegExp(
  String.raw`^(?:(?:On|Am|Le|El|Il|Em|Op|In article) [^\n]{0,200}\n?)?[^\n]{0,200}${WROTE}[ \t]*$(?=\s{0,20}(?:>|$(?![^])))`,
  'gm',
);
/** Nothing after one of these is new: a signature, or an earlier message that is quoted without marks. */
const END = new RegExp(
  [
    '^-- ?$',
    '^ ?-{2,40} ?(?:Original Message|Ursprüngliche Nachricht|Message d.origine|Mensaje original|Forwarded (?:message|by)|next part -)',
    '^_{20,200}$',
    String.raw`^\*?(?:From|Von|De):[^\n]{1,300}\n\*?(?:Sent|Date|To|Gesendet|Envoyé|Enviado) ?:`,
    '^(?:Sent from my [^\\n]{1,30}|Get Outlook for [^\\n]{1,80})$',
    String.raw`^On [^\n]{0,80}\d:\d\d[^\n]{0,160}\n?[^\n]{0,120}wrote:$(?!\s{0,20}>)`,
  ].join('|'),
  'im',
);
const END_OF_HTML =
  /<blockquote\b|<div [^<>]{0,200}(?:gmail_quote|gmail_signature|divRplyFwdMsg|moz-cite-prefix|moz-signature)/i;

/** Without quoted replies and signatures. */
export function newTextOf(body: string): string {
  const text = body.replace(/\r\n/g, '\n');
  return text
    .slice(0, END.exec(text)?.index)
    .replace(ATTRIBUTION, '')
    .replace(/^ {0,4}>.*\n?/gm, '');
}

/** The library reads a date with no zone in the machine's own, so such a date is passed on as it was written. */
const ZONE = /\d:\d\d.*(?:[+-]\d\d:?\d\d|\b(?:GMT|UTC?|[ECMP][SD]T)\b)/i;

/** An error stands for a message that cannot be read. */
export async function readMessage(bytes: Buffer): Promise<Fields | Error> {
  const { default: PostalMime } = await import('postal-mime');
  try {
    const start = bytes.toString('latin1', 0, 3) === '\xef\xbb\xbf' ? 3 : 0;
    const mail = await PostalMime.parse(new Uint8Array(bytes.subarray(start)), { maxNestingDepth: MAX_NESTING });
    const { text, html = '', from, headers, messageId } = mail;
    const subject = mendLatin1(mail.subject ?? '')
      .replace(/^(?:\s*(?:(?:re|fwd?|aw|wg|sv):|\[[^\]]{1,40}\])){1,20}/i, '')
      .trim();
    const body = newTextOf(mendLatin1(text ?? html.slice(0, END_OF_HTML.exec(html)?.index)));
    const author = mendLatin1(from?.name ?? '') || from?.address;
    const written = headers.find(({ key }) => key === 'date')?.value;
    const date = ZONE.test(written ?? '') ? mail.date : written;
    const id = messageId?.replace(/^<|>$/g, '');
    return { id, text: `${subject}\n${body}`, author: author ? [author] : [], time: date, subject, body };
  } catch (error) {
    return new Error(`the message cannot be decoded: ${messageOf(error)}`);
  }
}

const STEP_BYTES = 2 ** 16;
/** A message's text comes first, so what lies past this is attachments. */
export const MESSAGE_BYTES = MAX_RECORD_BYTES / 4;

/** The next message, without its separator. */
async function takeMessage(input: ByteReader): Promise<Buffer> {
  const parts: Buffer[] = [];
  for (let size = 0, end = -1; end < 0; ) {
    const window = await input.peek(STEP_BYTES + LONGEST_SEPARATOR);
    const isSeparator = (at: number): boolean => SEPARATOR.test(window.toString('latin1', at, at + LONGEST_SEPARATOR));
    let at = window.indexOf('\nFrom ');
    while (at >= 0 && at < STEP_BYTES && !isSeparator(at + 1)) at = window.indexOf('\nFrom ', at + 1);
    if (at >= 0 && at < STEP_BYTES) end = at + 1;
    else if (window.length <= STEP_BYTES) end = window.length;
    const part = await input.take(end < 0 ? STEP_BYTES : end);
    size += part.length;
    if (size < MESSAGE_BYTES) parts.push(part);
  }
  const whole = Buffer.concat(parts).toString('latin1');
  return Buffer.from(whole.slice(whole.indexOf('\n') + 1).replace(/^>(>*From )/gm, '$1'), 'latin1');
}

export async function* readMbox(input: ByteReader): AsyncGenerator<(Fields | Error)[]> {
  // Blank lines may come first.
  input.skip((await input.peek(STEP_BYTES)).indexOf('From '));
  while ((await input.peek(1)).length > 0) yield [await readMessage(await takeMessage(input))];
}
