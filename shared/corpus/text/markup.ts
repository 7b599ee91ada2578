// Takes markup out of a text.

// Every repetition is bounded or anchored, so that no text makes these patterns slow.
const HIDDEN_ELEMENT = /<!--|<(script|style)\b[^<>]{0,2000}>/gi;
const TAG = /<\/?[a-z][\w:-]{0,40}(?:\s[^<>=]{0,80}=[^<>]{0,2000}|\s{0,9}\/?)>|<[!?][a-z][^<>]{0,300}>/gi;
const ENTITY = /&(?:#(\d{1,7})|#x([\da-f]{1,6})|([a-z]{2,8}\d{0,2}));/gi;
const LINK = /\b(?:(?:https?|ftps?|s3|file):\/\/|www\.)[^\s<>"\u2e80-\uffef]+/gi;
const EMAIL = /(?<![\w.+-])[\w.+-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63}){1,8}/g;

// biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's colour code starts with Escape
const COLOUR = /\x1b\[[\d;]{0,40}m/g;

const ACCENTS = new Map(
  Object.entries({
    grave: '\u0300',
    acute: '\u0301',
    circ: '\u0302',
    tilde: '\u0303',
    uml: '\u0308',
    ring: '\u030a',
    caron: '\u030c',
    cedil: '\u0327',
  }),
);
const LETTER_ENTITIES = new Map(
  Object.entries({ apos: "'", rsquo: "'", shy: '', szlig: 'ß', aelig: 'æ', oelig: 'œ', oslash: 'ø', lt: '<', gt: '>' }),
);

/** Only entities that can be part of a word or a tag matter; any other separates words. */
function decodeEntity(_: string, decimal?: string, hex?: string, name?: string): string {
  if (name) {
    const accent = ACCENTS.get(name.slice(1));
    return accent ? name[0] + accent : (LETTER_ENTITIES.get(name.toLowerCase()) ?? ' ');
  }
  const code = decimal ? Number(decimal) : Number.parseInt(hex as string, 16);
  return code <= 0x10ffff ? String.fromCodePoint(code) : ' ';
}

function dropHiddenElements(text: string): string {
  let kept = '';
  let from = 0;
  HIDDEN_ELEMENT.lastIndex = 0;
  for (let open = HIDDEN_ELEMENT.exec(text); open; open = HIDDEN_ELEMENT.exec(text)) {
    const close = new RegExp(open[1] ? `</${open[1]}\\s*>` : '-->', 'gi');
    close.lastIndex = HIDDEN_ELEMENT.lastIndex;
    if (!close.test(text)) break;
    kept += `${text.slice(from, open.index)} `;
    from = close.lastIndex;
    HIDDEN_ELEMENT.lastIndex = from;
  }
  return kept + text.slice(from);
}

/** An ampersand that is part of a name, such as R&amp;D. */
const WRITTEN_AMPERSAND = /(?<=[A-Z])&amp;(?=[A-Z])/g;
const RETWEET = /\bRT (?=@\w)/g;

/**
 * Removes HTML, links and e-mail addresses, as that version of the tokeniser does. The cheap tests spare most documents
 * every pattern.
 */
export function stripMarkup(raw: string, version: number): string {
  let text = raw.includes('\x1b') ? raw.replace(COLOUR, '') : raw;
  if (version > 1 && text.includes('&amp;')) text = text.replace(WRITTEN_AMPERSAND, '&');
  if (text.includes('&')) text = text.replace(ENTITY, decodeEntity);
  if (text.includes('<')) text = dropHiddenElements(text).replace(TAG, ' ');
  if (text.includes('://') || text.includes('www.') || text.includes('WWW.')) text = text.replace(LINK, ' ');
  if (text.includes('@')) text = text.replace(EMAIL, ' ');
  return version > 1 && text.includes('RT @') ? text.replace(RETWEET, ' ') : text;
}
