// The prose of a wiki page: without its templates, tables, references, pictures and categories.
import { MAX_NESTING } from '../limits.js';

const NOT_PROSE = 'ref|math|gallery|timeline|score|syntaxhighlight|source|chem|imagemap';
const TOKEN = new RegExp(
  String.raw`\{\{|\}\}|\[\[|\]\]|^[ :]{0,9}\{\||^ {0,9}\|\}(?!\})|<!--|-->|<(/?)(?:${NOT_PROSE})\b[^<>]{0,2000}>`,
  'gim',
);
const CLOSERS: Record<string, string> = { '{{': '}}', '[[': ']]', '{|': '|}', '--': '->' };
/** The sections that close an article. */
const END_MATTER = /^== ?(?:References|External links|See also|Notes|Further reading|Bibliography) ?==/m;

/** A link shows its last part. One with a prefix, such as `File:` or `de:`, shows nothing. */
function shownOf(link: string): string {
  return /^[^|:]{1,30}:\S/.test(link) ? ' ' : link.slice(link.lastIndexOf('|') + 1);
}

export function proseOfWikitext(page: string): string {
  const text = page.slice(0, END_MATTER.exec(page)?.index);
  const open = [{ closer: '', text: '' }];
  let from = 0;
  for (const { 0: token, 1: slash, index } of text.matchAll(TOKEN)) {
    open[open.length - 1].text += text.slice(from, index);
    from = index + token.length;
    if (token.endsWith('/>')) continue;
    const mark = slash === undefined ? token.slice(-2) : '</';
    const closer = slash === '' ? '</' : CLOSERS[mark];
    if (closer) {
      if (open.length < MAX_NESTING) open.push({ closer, text: '' });
      continue;
    }
    const opened = open.findLastIndex((part) => part.closer === mark);
    if (opened < 0) continue;
    const [inner] = open.splice(opened);
    open[opened - 1].text += mark === ']]' ? shownOf(inner.text) : ' ';
  }
  // What was never closed is a slip, and the page shows it.
  return `${open.map((part) => part.text).join(' ')}${text.slice(from)}`.replace(/'{2,5}|__[A-Z]{3,20}__/g, '');
}
