// Well-known exports in CSV or JSON: how each is recognised, and which of its columns hold what.
import type { Role } from '../columns.js';

export interface ExportLayout {
  title: string;
  /** An input is this export if it has every column of one of these sets. */
  marks: string[][];
  /** Text is all of its columns that the input has. Any other part is the first. */
  columns: Partial<Record<Role, string[]>>;
  /** The columns of text are versions of one text, best first. */
  isTextRepeated?: boolean;
  /** What the service wrote into the text, not the author. */
  notText?: RegExp;
  notAuthor?: RegExp;
  /** Whether commas divide authors, and also a surname from its initials. */
  listsAuthors?: boolean;
  /** Records whose text is a notice, by a column and its values. */
  notices?: [column: string, values: RegExp];
}

/** A publisher's notice, which closes an abstract or opens it. A © within a sentence, with no year, marks a name. */
export const COPYRIGHT =
  /\[No abstract available\]|^©[^\n]{0,120}?(?:reserved|Ltd|Inc|B\.V|GmbH|LLC|Authors?(?:\(s\))?|\.(?= ))\.?(?: All rights reserved\.)?|(?:Copyright:? ?©|(?<=^|[.!?] ?)©|(?:Copyright:? ?)?(?:©|\([cC]\))(?= ?(?:\d{4}|Copyright)))[^\n]{0,300}$/gm;

const TWEET_TEXT = ['note_tweet.text', 'extended_tweet.full_text', 'full_text', 'text'];
const SCHOLARLY = { notText: COPYRIGHT, notAuthor: /^\[(?:No author|Anonymous)/i };

/** A reading stores the key, so a layout's meaning stays as it is. */
export const LAYOUTS: Record<string, ExportLayout> = {
  reddit: {
    title: 'Reddit',
    marks: [
      ['subreddit', 'selftext'],
      ['subreddit', 'body'],
      ['created_utc', 'selftext'],
    ],
    columns: { text: ['title', 'selftext', 'body'], time: ['created_utc'] },
    notText: /^\[(?:deleted|removed|deleted by user| ?Removed by (?:Reddit|moderator) ?)\]$/gm,
    notAuthor: /^\[deleted\]$/,
  },
  twitter: {
    title: 'Twitter',
    marks: [
      ['id_str', 'created_at', 'user'],
      ['text', 'edit_history_tweet_ids'],
    ],
    columns: {
      text: [...TWEET_TEXT.map((name) => `retweeted_status.${name}`), ...TWEET_TEXT],
      id: ['id_str'],
    },
    isTextRepeated: true,
    // The last word of a text that was cut is no word.
    notText: /^RT @\w+:|(?<!\S)\S{0,40}…(?=\s*(?:https:\/\/t\.co\/\w+)?$)/g,
  },
  'twitter-archive': {
    title: 'Twitter',
    marks: [['tweet.full_text', 'tweet.created_at']],
    columns: { text: ['tweet.full_text'], id: ['tweet.id_str'], time: ['tweet.created_at'] },
    notText: /^RT @\w+:/g,
  },
  slack: {
    title: 'Slack',
    marks: [['type', 'ts', 'text', 'user']],
    columns: { text: ['text'], time: ['ts'], author: ['user'] },
    // Mentions, channels, the address of a link, and emoji by name.
    notText: /<[@#!][^<>]{1,200}>|<(?:https?|mailto):[^<>|]{1,2000}[|>]|(?<![\w:]):(?:[a-z\d_+'-]{1,60}::?)+(?!\w)/g,
    notices: ['subtype', /^(?:channel|group)_|^(?:bot_add|bot_remove|pinned_item|tombstone)$/],
  },
  scopus: {
    title: 'Scopus',
    marks: [
      ['Authors', 'Title', 'EID'],
      ['Authors', 'Title', 'Author(s) ID'],
      ['Authors', 'Title', 'Source title'],
    ],
    columns: { text: ['Title', 'Abstract'], id: ['EID'], time: ['Year'] },
    listsAuthors: true,
    ...SCHOLARLY,
  },
  'web-of-science': {
    title: 'Web of Science',
    marks: [
      ['PT', 'AU', 'TI'],
      ['Article Title', 'Publication Year'],
    ],
    columns: {
      text: ['TI', 'AB', 'Article Title', 'Abstract'],
      id: ['UT', 'UT (Unique WOS ID)'],
      author: ['AU', 'Authors'],
      time: ['PY', 'Publication Year'],
    },
    ...SCHOLARLY,
  },
  pubmed: {
    title: 'PubMed',
    marks: [['PMID', 'Title', 'Authors', 'Publication Year']],
    columns: { text: ['Title', 'Abstract'], id: ['PMID'], time: ['Publication Year'] },
    listsAuthors: true,
    ...SCHOLARLY,
  },
};

export function findLayout(has: (column: string) => boolean): string | undefined {
  return Object.keys(LAYOUTS).find((key) => LAYOUTS[key].marks.some((columns) => columns.every(has)));
}

/** Every column that some layout looks at. */
export function layoutColumns(): string[] {
  return Object.values(LAYOUTS).flatMap(({ marks, columns, notices }) => [
    ...marks.flat(),
    ...Object.values(columns).flat(),
    ...(notices ? [notices[0]] : []),
  ]);
}

const INITIALS = /^(?:(?:\p{Lu}\.?[ -]?){1,4}|Jr\.?|Sr\.?)$/u;

/** "Alder A., Birch B.", "Alder, A., Birch, B." and "Alder, A; Birch, B" are each two people. */
export function splitAuthors(cell: string): string[] {
  const names: string[] = [];
  for (const part of cell.split(cell.includes(';') ? ';' : ',').map((name) => name.trim())) {
    if (names.length > 0 && INITIALS.test(part)) names[names.length - 1] += `, ${part}`;
    else names.push(part);
  }
  // PubMed ends its list with a dot, which must not make the last author another person.
  return names.map((name) => name.replace(/\.$/, ''));
}
