// The census: counts of every word, author and class in the input, from which the lexicon is chosen.
import { InputError } from '../../errors.js';
import { readVocabulary } from '../bytes/word-list.js';
import { compareNames } from '../columns.js';
import { MAX_CLASSES } from '../limits.js';
import type { InputOptions } from '../options.js';
import { listSome, quote } from '../reject.js';
import type { Lexicon } from '../rows.js';
import { stemmerOf } from '../text/stem.js';
import type { TokeniserSettings } from '../text/words.js';
import type { BatchCounts } from './batch-counts.js';
import { FieldCensus } from './fields.js';
import { type Counted, NameTally } from './tally.js';

export { type BatchCounts, countBatch } from './batch-counts.js';

/** Distinct terms, or authors, that are counted exactly: about 100 MB of each. */
const EXACT_NAMES = 1_000_000;
export const DEFAULT_MAX_TERMS = 50_000;
export const DEFAULT_MAX_SHARE = 0.5;
/** A default limit gives way if it would drop more than this share of the text, as in a tiny or made-up corpus. */
const MAX_LOSS = 0.3;

/** 1 below 50 documents, 2 from 50, 3 from 500, 5 from 5,000. */
function defaultMinDocuments(documents: number): number {
  return documents < 50 ? 1 : documents < 500 ? 2 : documents < 5000 ? 3 : 5;
}

/** A model that weighs every word has use for those in as few documents as this. */
const EVERY_WORD_DOCUMENTS = 2;
const DEFAULT_MAX_PAIRED_TERMS = 200_000;

/** The options, with the wider defaults of a model that weighs every word. */
export function withWordLimits(options: InputOptions, tokeniser?: TokeniserSettings): InputOptions {
  if (!tokeniser?.keepsAll) return options;
  const maxTerms = options.maxTerms ?? (tokeniser.wordPairs ? DEFAULT_MAX_PAIRED_TERMS : undefined);
  return { ...options, maxDocumentShare: options.maxDocumentShare ?? 1, maxTerms };
}

const totalOf = (terms: Counted[]): number => terms.reduce((sum, { total }) => sum + total, 0);

function appendNew(base: string[], names: string[], key = (name: string): string => name): string[] {
  const known = new Set(base.map(key));
  return [...base, ...names.filter((name) => !known.has(key(name)))];
}

/** Such names may differ on purpose, as the vowels "hid" and "hId" do, so they are kept apart and pointed out. */
function noteLookalikes(names: string[], subject: string, notes: string[]): void {
  const seen = new Map<string, string>();
  for (const name of names) {
    const look = name.normalize('NFKC').toLowerCase().replace(/\.$/, '');
    const other = seen.get(look);
    seen.set(look, name);
    if (other === undefined) continue;
    notes.push(`${subject} ${quote(other)} and ${quote(name)} look alike, and are kept apart.`);
    return;
  }
}

/** Sums the counts of batches, and chooses the lexicon. The same batches in the same order give the same lexicon. */
export class Census {
  rows = 0;
  tokens = 0;
  private documents = 0;
  private hasPairs = false;
  private stemmer: string | undefined;
  private readonly terms: NameTally;
  private readonly forms: NameTally;
  private readonly authors: NameTally;
  private readonly labels = new NameTally(Number.POSITIVE_INFINITY);
  private readonly fields = new FieldCensus();

  /** `keepsSpaces` leaves the spaces around a given vocabulary's terms, as a reading of version 1 does. */
  constructor(
    private readonly bound = EXACT_NAMES,
    private readonly keepsSpaces = false,
  ) {
    [this.terms, this.forms, this.authors] = [new NameTally(bound), new NameTally(bound), new NameTally(bound)];
  }

  add(counts: BatchCounts): void {
    this.rows += counts.rows;
    this.tokens += counts.tokens;
    this.documents += counts.documents;
    this.hasPairs ||= counts.pairs ?? false;
    this.terms.add(counts.terms);
    this.stemmer ??= counts.forms?.stemmer;
    if (counts.forms) this.forms.add(counts.forms.counts);
    this.authors.add(counts.authors);
    this.labels.add(counts.labels);
    this.fields.add(counts.columns);
    if (this.labels.size > MAX_CLASSES) {
      const some = listSome(counts.labels.names.slice(0, 3));
      throw new InputError(
        `There are over ${MAX_CLASSES} classes, such as ${some}. Is --label-column the right column?`,
      );
    }
  }

  /** With a `base`, its names keep their numbers and new ones follow. */
  async lexicon(
    given: InputOptions,
    base?: Lexicon,
    tokeniser?: TokeniserSettings,
  ): Promise<{ lexicon: Lexicon; notes: string[] }> {
    const options = withWordLimits(given, tokeniser);
    const notes: string[] = [];
    const chosen = options.vocabulary
      ? await readVocabulary(options.vocabulary, this.keepsSpaces)
      : this.chooseTerms(options, tokeniser?.keepsAll ? EVERY_WORD_DOCUMENTS : Infinity, notes);
    const terms = appendNew(base?.terms ?? [], chosen, this.stemmer ? stemmerOf(this.stemmer) : undefined);
    if (!options.vocabulary) terms.splice(Math.max(options.maxTerms ?? 2 * DEFAULT_MAX_TERMS, base?.terms.length ?? 0));
    if (!this.authors.isExact) notes.push(`There are over ${this.bound} authors: the rarest count as unknown.`);
    const namesOf = (tally: NameTally): string[] => tally.sorted().map(({ name }) => name);
    const lexicon = {
      terms,
      authors: appendNew(base?.authors ?? [], namesOf(this.authors)),
      labels: appendNew(base?.labels ?? [], namesOf(this.labels).sort(compareNames)),
      fields: base?.fields.length ? base.fields : this.fields.fields(options, notes),
    };
    noteLookalikes(lexicon.labels, 'The classes', notes);
    if (this.hasPairs) noteLookalikes(lexicon.authors, 'The items', notes);
    for (const field of lexicon.fields) {
      if (field.kind === 'category')
        noteLookalikes(field.categories, `In column ${quote(field.name)}, the values`, notes);
    }
    return { lexicon, notes };
  }

  private chooseTerms(options: InputOptions, highestBar: number, notes: string[]): string[] {
    if (this.documents === 0) return [];
    let minDocuments = options.minDocuments ?? Math.min(highestBar, defaultMinDocuments(this.documents));
    let frequent = this.terms.sorted(minDocuments);
    while (!options.minDocuments && minDocuments > 1 && totalOf(frequent) < (1 - MAX_LOSS) * this.tokens) {
      frequent = this.terms.sorted(--minDocuments);
    }
    const maxDocuments = (options.maxDocumentShare ?? DEFAULT_MAX_SHARE) * this.documents;
    let common = frequent.filter(({ rows }) => rows > maxDocuments);
    if (!options.maxDocumentShare && (this.documents < 50 || totalOf(common) > MAX_LOSS * this.tokens)) common = [];
    const kept = frequent
      .filter(({ rows }) => common.length === 0 || rows <= maxDocuments)
      .slice(0, options.maxTerms ?? DEFAULT_MAX_TERMS);
    if (kept.length === 0) {
      throw new InputError('No word is left in the vocabulary. Lower --min-documents or raise --max-document-share.');
    }
    const show = this.displayNames();
    const share = ((100 * totalOf(kept)) / this.tokens).toFixed(1);
    const seen = this.terms.isExact ? this.terms.size : `over ${this.bound}`;
    notes.push(
      `Vocabulary: ${kept.length} of ${seen} words, each in ${minDocuments} or more documents, covering ${share}% of the text.`,
    );
    if (common.length > 0) notes.push(`Left out as too common: ${listSome(common.map(show), 12)}.`);
    return kept.map(show);
  }

  /** A stem is shown as its commonest form. */
  private displayNames(): (term: Counted) => string {
    const forms = new Map<string, string>();
    if (this.stemmer)
      for (const { name } of this.forms.sorted().reverse()) forms.set(stemmerOf(this.stemmer)(name), name);
    return ({ name }) => forms.get(name) ?? name;
  }
}
