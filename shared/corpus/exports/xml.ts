// Exports in XML: MediaWiki's pages and PubMed's articles.
import type { Fields } from '../columns.js';
import { MAX_RECORD_BYTES } from '../limits.js';
import { tooLarge } from '../reject.js';
import { COPYRIGHT } from './layouts.js';
import { proseOfWikitext } from './wikitext.js';
import { walkXml } from './xml-events.js';

interface XmlExport {
  /** The elements that are records. Messages name the first. */
  records: string[];
  /** An element whose next occurrence replaces all that it held. */
  replaced?: string;
  /** By the end of their path. All the text inside one is a value, and a closed element ends it. */
  fields: string[];
  make(values: (field: string) => string[]): Fields | undefined;
}

const [TEXT, TIME, USER] = ['revision/text', 'revision/timestamp', 'contributor/username'];

export const MEDIAWIKI: XmlExport = {
  records: ['page'],
  replaced: 'revision',
  fields: ['page/title', 'page/ns', 'page/redirect', TEXT, TIME, USER],
  make(values) {
    const [[title], [space = '0'], [text = '']] = ['page/title', 'page/ns', TEXT].map(values);
    if (space.trim() !== '0' || values('page/redirect').length > 0 || /^#REDIRECT/i.test(text)) return undefined;
    return { id: title, text: proseOfWikitext(text), author: values(USER), time: values(TIME)[0] };
  },
};

export const PUBMED_XML: XmlExport = {
  records: ['PubmedArticle', 'PubmedBookArticle'],
  fields: [
    'MedlineCitation/PMID',
    'Article/ArticleTitle',
    'Abstract/AbstractText',
    'Author/LastName',
    'Author/Initials',
  ].concat(['PubDate/Year', 'PubDate/MedlineDate', 'BookDocument/PMID', 'BookDocument/ArticleTitle', 'Book/BookTitle']),
  make(values) {
    const [surnames, initials] = ['Author/LastName', 'Author/Initials'].map(values);
    const titles = ['Article/ArticleTitle', 'BookDocument/ArticleTitle', 'Book/BookTitle'].flatMap(values);
    return {
      id: ['MedlineCitation/PMID', 'BookDocument/PMID'].flatMap(values)[0],
      text: [...titles.slice(0, 1), ...values('Abstract/AbstractText')].join('\n').replace(COPYRIGHT, ' '),
      author: surnames.map((name, i) => (surnames.length === initials.length ? `${name} ${initials[i]}` : name)),
      time: /\d{4}/.exec(String([values('PubDate/Year'), values('PubDate/MedlineDate')]))?.[0],
    };
  },
};

export async function* readXml(
  { records: names, replaced, fields, make }: XmlExport,
  blocks: AsyncIterable<Uint8Array>,
  source: string,
): AsyncGenerator<Fields[]> {
  const records: Fields[] = [];
  let found: { field: string; text: string; isReplaced: boolean }[] = [];
  let [depth, size, count] = [0, 0, 0];
  const steps = walkXml(blocks, source, {
    mayLackEnd: true,
    open(path) {
      if (path.length === 2) [found, size] = [[], 0];
      if (path.at(-1) === replaced) [found, size] = [found.filter(({ isReplaced }) => !isReplaced), 0];
      const field = `${path.at(-2)}/${path.at(-1)}`;
      if (depth > 0 || !fields.includes(field)) return;
      found.push({ field, text: '', isReplaced: path.includes(replaced ?? '') });
      depth = path.length;
      size += field.length;
    },
    text(_, text) {
      if (depth === 0 || found.length === 0) return;
      found[found.length - 1].text += text;
      size += text.length;
    },
    close(path) {
      if (size > MAX_RECORD_BYTES) throw tooLarge(`${source}, ${names[0]} ${count + 1}`);
      if (path.length === depth) depth = 0;
      if (path.length !== 2 || !names.includes(path[1])) return;
      const made = make((field) => found.filter((value) => value.field === field).map(({ text }) => text));
      if (made) records.push(made);
      count++;
    },
  });
  for await (const _ of steps) yield records.splice(0);
}
