// Exports whose records are runs of lines: the loop that they share, WhatsApp's chats, and WikiExtractor's documents.
import type { Fields } from '../columns.js';
import { MAX_RECORD_BYTES } from '../limits.js';
import { tooLarge } from '../reject.js';

export interface LineReader {
  /** Whether a line is the first of a record. */
  starts(line: string): boolean;
  /** Undefined for lines that are no document. */
  make(lines: string[]): Fields | undefined;
}

/** `pieces` hold whole lines. What comes before the first record is passed over. */
export async function* readLineRecords(
  { starts, make }: LineReader,
  pieces: AsyncIterable<Uint8Array>,
  source: string,
): AsyncGenerator<Fields[]> {
  let lines: string[] = [];
  let [size, number] = [0, 0];
  const finished = (): Fields[] =>
    [lines.length > 0 ? make(lines) : undefined].filter((record) => record !== undefined);
  for await (const piece of pieces) {
    const records: Fields[] = [];
    for (const written of Buffer.from(piece).toString().replace(/\n$/, '').split('\n')) {
      // Files joined by `cat` have byte-order marks inside.
      const line = written.replace(/^\ufeff|\r{1,2}$/g, '');
      number++;
      if (starts(line)) {
        records.push(...finished());
        [lines, size] = [[], 0];
      } else if (lines.length === 0) continue;
      lines.push(line);
      size += line.length + 1;
      if (size > MAX_RECORD_BYTES) throw tooLarge(`${source}, line ${number}`);
    }
    yield records;
  }
  yield finished();
}

const DATE = String.raw`\d{1,4}[./-]\d\d?[./-]\d{2,4}`;
const CLOCK = String.raw`\d\d?[:.]\d\d(?:[:.]\d\d)?(?:\s?[AaPp]\.?\s?[Mm]\.?)?`;
/** Android's `01/03/2024, 10:00 - ` and the iPhone's `[01/03/2024, 10:00:05] `. */
const STAMP = new RegExp(
  String.raw`^\u200e?(?:(${DATE}),? (?:à |klo |kl\. )?(${CLOCK}) [-–] |\[(${DATE}),? (${CLOCK})\] )`,
);
/** A stamp whose half of the day is a word of another language, as in `下午3:00` and `3:00 nachm.`. */
export const UNREAD_STAMP = new RegExp(
  String.raw`^\[?(?:${DATE}|\d{4}\. \d\d?\. \d\d?\.),? (?:\p{Lo}{1,4} ?${CLOCK}|\d\d?:\d\d (?:[\p{Ll}\p{Lo}]{1,9}\.? ?){1,3})(?: [-–]|\]) `,
  'u',
);
/** A name may hold a nickname in quotes. A notice may have a colon inside its quotes. */
const AUTHOR_AND_TEXT = /^((?:[^:\n"“]|["“][^:\n"“”]{1,40}["“”]){1,80}):(?: |$)(.*)/s;
/** What the app writes in place of a message. The iPhone starts all such with a left-to-right mark. */
const NOT_WRITTEN =
  /^\u200e.*|^<[^<>\n]{1,80}>$|\u200e?<This message was edited>|^(?:This message was deleted|You deleted this message|Missed (?:voice|video) call|null)\.?$|^\S{1,99} \(file attached\)/g;

export const WHATSAPP: LineReader = {
  starts: (line) => STAMP.test(line),
  make(lines) {
    const [stamp, ...parts] = STAMP.exec(lines[0]) as RegExpExecArray;
    const [date, clock] = parts.filter(Boolean);
    const [, author, text] = AUTHOR_AND_TEXT.exec(lines.join('\n').slice(stamp.length)) ?? [];
    // The app's own notices have no author.
    if (author === undefined) return undefined;
    const time = `${date} ${clock.replace(/\.(?=\d)/g, ':').replace(/(?<=[ap]\.?)\s(?=m)/i, '')}`;
    return { text: text.replace(NOT_WRITTEN, ''), author: [author.replace(/^~\s|[\u200e\u202a\u202c]/g, '')], time };
  },
};

const DOC = /^<doc id="([^"]*)"/;

export const WIKIEXTRACTOR: LineReader = {
  starts: (line) => DOC.test(line),
  make: ([first, ...rest]) => ({ id: DOC.exec(first)?.[1], text: rest.filter((line) => line !== '</doc>').join('\n') }),
};
