// Text files that have a structure of their own: those that are read, and those that are refused by name.
import { InputError } from '../../errors.js';
import type { Fields } from '../columns.js';
import { type LineReader, readLineRecords, UNREAD_STAMP, WHATSAPP, WIKIEXTRACTOR } from './lines.js';
import { MEDLINE, RIS, taggedReader, WEB_OF_SCIENCE } from './tagged.js';
import { MEDIAWIKI, PUBMED_XML, readXml } from './xml.js';

export interface TextExport {
  /** Completes "Reading …". */
  title: string;
  /** `pieces` hold whole lines, but for XML. */
  read(pieces: AsyncIterable<Uint8Array>, source: string): AsyncGenerator<Fields[]>;
  isXml?: boolean;
}

const byLines = (title: string, reader: LineReader): TextExport => ({
  title,
  read: readLineRecords.bind(null, reader),
});

/** A declaration, comments and a document type. */
const PROLOGUE = String.raw`^(?:\s*<[?!][^<>]*>){0,9}\s*`;

const EXPORTS: [RegExp, TextExport][] = [
  [
    /^\s*(?:FN [^\n]*\nVR [^\n]*\n|PT [A-Z]\r?\n[A-Z]{2} )/,
    byLines('a Web of Science export', taggedReader(WEB_OF_SCIENCE)),
  ],
  [/^\s*PMID- ?\d/, byLines('a PubMed export', taggedReader(MEDLINE))],
  [/^(?:[^\n]{0,200}\n){0,8}TY {1,2}- \w+ *\r?\n[A-Z][A-Z\d] {1,2}-/, byLines('RIS', taggedReader(RIS))],
  [/^\s*<doc id="/, byLines("WikiExtractor's documents", WIKIEXTRACTOR)],
  [
    new RegExp(`${PROLOGUE}<mediawiki[\\s>]`),
    { title: 'a MediaWiki export, one document an article', read: readXml.bind(null, MEDIAWIKI), isXml: true },
  ],
  [
    new RegExp(`${PROLOGUE}<PubmedArticleSet[\\s>]`),
    { title: 'a PubMed export', read: readXml.bind(null, PUBMED_XML), isXml: true },
  ],
];

/** How much of a file's start tells. */
export const TELLING_BYTES = 2 ** 13;

export function findTextExport(head: string): TextExport | undefined {
  const lines = head.split('\n', 50).filter((line) => line.trim() !== '');
  // A log has the same stamps, but no names after them.
  const isChat =
    WHATSAPP.starts(lines[0] ?? '') && lines.some((line) => WHATSAPP.starts(line) && WHATSAPP.make([line]));
  return isChat ? byLines('a WhatsApp chat', WHATSAPP) : EXPORTS.find(([start]) => start.test(head))?.[1];
}

const AS_RECORDS = 'Convert it to CSV or JSON Lines';

/** The last says whether it may be one document, whose tags the tokeniser removes. */
const UNREAD: [RegExp, string, boolean?][] = [
  [
    new RegExp(`${PROLOGUE}<html[\\s>]|^\\s*<!doctype html`, 'i'),
    'HTML. Read it as one document with --format files',
    true,
  ],
  [
    /^\s*(?:<\?xml\s|<!DOCTYPE\s|<[\w:.-]+\s[^<>]*xmlns[:=]|<[\w:.-]+(?:\s[^<>]*)?>\s*\n\s*<[\w:.-]+[\s>])/,
    `XML of a kind that is not read. ${AS_RECORDS}, or read it as one document with --format files`,
    true,
  ],
  [/^(?:[^\n]{0,200}\n){0,5}@[a-z]{3,20}\{[^\s,]{0,200},\s*\w+\s*=/i, 'BibTeX. Export the records as RIS or CSV'],
  [/^\s*%0 [A-Z][^\n]*\n%[A-Z\d] /, "in EndNote's tagged format. Export the records as RIS"],
  [
    UNREAD_STAMP,
    'a chat whose times are not read. Export it with the phone set to a 24-hour clock, or use --format lines',
    true,
  ],
  [/^WARC\/\d/, `a web archive (WARC). ${AS_RECORDS}`],
  [/^\{\\rtf/, 'RTF. Save it as plain text'],
  [/^BEGIN:V(?:CALENDAR|CARD)/, `a calendar or an address book. ${AS_RECORDS}`],
  [/^WEBVTT|^\d+\r?\n\d\d:\d\d:\d\d,\d+ --> /, 'a file of subtitles. Extract its text first', true],
  [/^(?:(?:%[^\n]*|[ \r]*)\n){0,200}@relation\s/i, `ARFF. ${AS_RECORDS}`],
  [/^(?:--\r?\n)?-- (?:MySQL|MariaDB|PostgreSQL database) dump/, 'an SQL dump. Export the table as CSV'],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer, not the data. Fetch that with git lfs pull'],
];

export function refuseUnread(head: string, source: string, isDocument: boolean): void {
  const found = UNREAD.find(([start, , mayBeDocument]) => !(isDocument && mayBeDocument) && start.test(head));
  if (found) throw new InputError(`${source} is ${found[1]}.`);
}
