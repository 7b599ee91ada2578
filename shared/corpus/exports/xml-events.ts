// Streams an XML file's elements, within the limits on nesting and size.
import { createRequire } from 'node:module';
import { StringDecoder } from 'node:string_decoder';
import { InputError } from '../../errors.js';
import { MAX_NESTING, MAX_RECORD_BYTES } from '../limits.js';
import { tooLarge } from '../reject.js';

/** `path` holds the open elements' names, without prefixes, and ends with the element at hand. */
export interface XmlHandlers {
  open?(path: string[], attributes: Record<string, string>): void;
  text?(path: string[], text: string): void;
  close?(path: string[]): void;
  /** Whether the file may end between two of the root's elements, as the first lines of a dump do. */
  mayLackEnd?: boolean;
}

/** Handlers may collect what they find this much at a time. */
const STEP_BYTES = 2 ** 16;

/** Yields after each stretch of the file. Entities that a file declares are never expanded. */
export async function* walkXml(
  blocks: AsyncIterable<Uint8Array>,
  source: string,
  handlers: XmlHandlers,
): AsyncGenerator<void> {
  const { SaxesParser }: typeof import('saxes') = createRequire(import.meta.url)('saxes');
  const [parser, decoder] = [new SaxesParser(), new StringDecoder()];
  const path: string[] = [];
  let unclosedBytes = 0;
  parser.on('error', ({ message }) => {
    const [, line, reason] = /^(\d+):\d+: (.{0,100}?)\.?$/s.exec(message) ?? [message, parser.line, 'a bad name'];
    throw new InputError(`${source}, line ${line}: the XML is cut short or not well formed (${reason}).`);
  });
  parser.on('opentag', ({ name, attributes }) => {
    if (path.push(name.slice(name.indexOf(':') + 1)) > MAX_NESTING)
      throw new InputError(`${source}, line ${parser.line}: the XML is nested over ${MAX_NESTING} levels deep.`);
    handlers.open?.(path, attributes);
  });
  for (const event of ['text', 'cdata'] as const) parser.on(event, (text) => handlers.text?.(path, text));
  parser.on('closetag', () => {
    handlers.close?.(path);
    path.pop();
    unclosedBytes = 0;
  });
  for await (const block of blocks) {
    for (let at = 0; at < block.length; at += STEP_BYTES) {
      const step = block.subarray(at, at + STEP_BYTES);
      unclosedBytes += step.length;
      if (unclosedBytes > MAX_RECORD_BYTES) throw tooLarge(`${source}, line ${parser.line}`);
      parser.write(decoder.write(Buffer.from(step)));
      yield;
    }
  }
  if (!handlers.mayLackEnd || path.length !== 1) parser.close();
}
