// Bibliographies with a tag at the start of each line: Web of Science, PubMed (MEDLINE) and RIS.
import type { Fields } from '../columns.js';
import { COPYRIGHT } from './layouts.js';
import type { LineReader } from './lines.js';

interface TaggedExport {
  /** A line's tag and its value. Any other line goes on with the tag before. */
  line: RegExp;
  first: string;
  /** Whether each further line of an author is another author. */
  hasAuthorALine?: boolean;
  /** For each part, its tags, best first. */
  tags: Record<'id' | 'title' | 'abstract' | 'author' | 'time', string[]>;
}

export const WEB_OF_SCIENCE: TaggedExport = {
  line: /^([A-Z][A-Z\d])(?: (.*))?$/s,
  first: 'PT',
  hasAuthorALine: true,
  tags: { id: ['UT'], title: ['TI'], abstract: ['AB'], author: ['AU', 'AF'], time: ['PY', 'EA'] },
};

export const MEDLINE: TaggedExport = {
  line: /^([A-Z]{2,4}) {0,2}- ?(.*)$/s,
  first: 'PMID',
  tags: { id: ['PMID'], title: ['TI', 'BTI'], abstract: ['AB'], author: ['FAU', 'AU'], time: ['DP'] },
};

export const RIS: TaggedExport = {
  line: /^([A-Z][A-Z\d]) {1,2}-(?: (.*))?$/s,
  first: 'TY',
  tags: {
    id: ['ID', 'AN', 'DO'],
    title: ['TI', 'T1'],
    abstract: ['AB', 'N2'],
    author: ['AU', 'A1'],
    time: ['PY', 'Y1', 'DA'],
  },
};

/** Every tag is a column too. The time is the year, since many records have no more. */
export function taggedReader({ line: pattern, first, hasAuthorALine, tags }: TaggedExport): LineReader {
  return {
    starts: (line) => pattern.exec(line)?.[1] === first,
    make(lines): Fields {
      const values = new Map<string, string[]>();
      let [tag, own]: [string, string[]] = ['', []];
      for (const line of lines.filter((each) => each.trim() !== '')) {
        const found = pattern.exec(line);
        if (found) {
          [tag, own] = [found[1], values.get(found[1]) ?? []];
          values
            .set(tag, own)
            .get(tag)
            ?.push(found[2]?.trim() ?? '');
        } else if (hasAuthorALine && tags.author.includes(tag)) own.push(line.trim());
        else own[own.length - 1] += ` ${line.trim()}`;
      }
      const partOf = (names: string[]): string[] => names.map((name) => values.get(name)).find(Boolean) ?? [];
      return {
        ...Object.fromEntries([...values].map(([name, parts]) => [name, parts.join('; ')])),
        id: partOf(tags.id)[0],
        text: [...partOf(tags.title), ...partOf(tags.abstract)].join('\n').replace(COPYRIGHT, ' '),
        author: partOf(tags.author).filter((name) => name !== '[Anonymous]'),
        time: /\d{4}/.exec(partOf(tags.time)[0] ?? '')?.[0],
      };
    },
  };
}
