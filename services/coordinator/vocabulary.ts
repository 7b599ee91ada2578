// The growing vocabulary of an endless job.
import type { Batch } from '../../shared/corpus/batch/batch.js';
import { MAX_CLASSES } from '../../shared/corpus/limits.js';
import type { Reading } from '../../shared/corpus/schema/reading.js';
import { stemmerOf } from '../../shared/corpus/text/stem.js';
import {
  countBatch,
  DEFAULT_MAX_SHARE,
  DEFAULT_MAX_TERMS,
  withWordLimits,
} from '../../shared/corpus/vocabulary/census.js';
import { InputError } from '../../shared/errors.js';
import type { Tensors } from '../../shared/memory/tensors.js';
import type { Service } from '../../shared/service/service.js';
import type { Learner } from '../../shared/training/learner.js';
import { fileStopWordsOf } from '../../shared/training/stop-words.js';
import type { UpdateBody } from '../../shared/transport/messages.js';
import { LateCategories } from './late-categories.js';
import { Slots } from './slots.js';

/** As local training asks of a large corpus. */
const DEFAULT_MIN_DOCUMENTS = 5;
/** A smaller sample cannot tell which words are too common. */
const FEWEST_TO_BAR = 50;
/** A change copies the model and sends the lexicon again, so a backlog is reviewed only after this share more rows. */
const [REVIEW_SHARE, REVIEW_ROWS] = [0.1, 20_000];

function countRows(slots: Uint32Array, length: number): Float32Array {
  const rows = new Float32Array(length);
  for (let i = 0; i < slots.length; i++) rows[slots[i]]++;
  return rows;
}

/** Lets an endless stream's new words, authors, categories and classes into the model. */
export class Vocabulary {
  /** The model has refused a class. */
  labelsClosed = false;
  private readonly terms: Slots | undefined;
  private readonly authors: Slots;
  private readonly categories = new LateCategories();
  private rowsSinceReview = 0;
  private reviewedMs = performance.now();

  /** `saved` is what `tensors` gave, on a resume. `sample` is the warm-up sample. */
  constructor(
    private readonly service: Service,
    private readonly learner: Learner,
    sample: Batch,
    saved: Tensors,
    reading: Reading,
  ) {
    const { cluster } = service.job;
    const input = withWordLimits(service.job.input, reading.tokeniser);
    const { lexicon, corpus, options } = learner.context;
    const usage = (kind: 'terms' | 'authors'): ArrayLike<number> =>
      saved[`${kind}Usage`]?.data ?? countRows(corpus.sample[kind], lexicon[kind].length);
    const same = (name: string): string => name;
    this.authors = new Slots(lexicon.authors, usage('authors'), {
      capacity: cluster.maxAuthors,
      // A file of items names them all, for good.
      minRows: learner.model.itemsFile?.(options) ? Infinity : 1,
      keyOf: same,
      barred: new Set(),
    });
    if (input.vocabulary || learner.model.baseLocation?.(options)) return;
    const { names, rows } = countBatch(sample).terms;
    const mostRows =
      sample.count < FEWEST_TO_BAR ? Infinity : sample.count * (input.maxDocumentShare ?? DEFAULT_MAX_SHARE);
    this.terms = new Slots(lexicon.terms, usage('terms'), {
      capacity: input.maxTerms ?? DEFAULT_MAX_TERMS,
      minRows: input.minDocuments ?? DEFAULT_MIN_DOCUMENTS,
      keyOf: sample.stemmer ? stemmerOf(sample.stemmer) : same,
      barred: new Set([...names.filter((_, i) => rows[i] > mostRows), ...fileStopWordsOf(reading)]),
    });
  }

  observe(rows: number, { usage, unknown }: UpdateBody): void {
    this.rowsSinceReview += rows;
    this.terms?.observe(rows, usage.terms, unknown.terms);
    this.authors.observe(rows, usage.authors, unknown.authors);
    this.categories.observe(unknown.categories ?? []);
  }

  /** Call between steps. True if the lexicon changed: the next snapshot must then be published at once. */
  review(isUrgent = false): boolean {
    const { learner, service } = this;
    const enough = Math.min(REVIEW_ROWS, REVIEW_SHARE * learner.counters.documents);
    const isOverdue = isUrgent || performance.now() - this.reviewedMs > service.job.cluster.maxWaitSeconds * 1000;
    if (this.rowsSinceReview === 0 || (this.rowsSinceReview < enough && !isOverdue)) return false;
    this.rowsSinceReview = 0;
    this.reviewedMs = performance.now();
    const [terms, authors] = [this.terms, this.authors].map((slots) => slots?.review(learner.counters.step));
    const { lexicon } = learner.context;
    const fields = this.categories.review(lexicon.fields);
    if (!terms && !authors && !fields) return false;
    learner.grow(
      {
        ...lexicon,
        terms: terms?.names ?? lexicon.terms,
        authors: authors?.names ?? lexicon.authors,
        fields: fields ?? lexicon.fields,
      },
      { terms: terms?.reused ?? [], authors: authors?.reused ?? [] },
    );
    return true;
  }

  /** Call between steps. True if anything changed that workers must hear of. */
  admitLabels(wanted: string[]): boolean {
    const { lexicon } = this.learner.context;
    const added = wanted.filter((label) => !lexicon.labels.includes(label));
    if (added.length === 0 || this.labelsClosed) return false;
    const labels = [...lexicon.labels, ...added];
    try {
      if (labels.length > MAX_CLASSES) throw new InputError(`There are over ${MAX_CLASSES} classes.`);
      this.learner.grow({ ...lexicon, labels }, { terms: [], authors: [] });
      this.service.log.info({ labels: added }, 'new classes entered the model');
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.learner.context.lexicon = lexicon;
      this.labelsClosed = true;
      this.service.log.error(
        { labels: added, error: error.message },
        'the model takes no more classes; rows of new ones are skipped',
      );
    }
    return true;
  }

  tensors(): Tensors {
    const entries = Object.entries({ termsUsage: this.terms?.usage ?? [], authorsUsage: this.authors.usage });
    return Object.fromEntries(
      entries.map(([name, usage]) => [name, { shape: [usage.length], data: Float32Array.from(usage) }]),
    );
  }
}
