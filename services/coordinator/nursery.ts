// Where an endless topic model's new subjects are found: a pool of the rows that its topics explain least.
import { decodeBatch } from '../../shared/corpus/batch/arrow.js';
import type { Batch } from '../../shared/corpus/batch/batch.js';
import { concatBatches, selectBatch } from '../../shared/corpus/batch/gather.js';
import type { Rows } from '../../shared/corpus/rows.js';
import { createResolver } from '../../shared/corpus/vocabulary/resolve.js';
import type { Tensors } from '../../shared/memory/tensors.js';
import type { Streaming } from '../../shared/models/model.js';
import { POOL_ROWS } from '../../shared/models/topics/living/births.js';
import { findCopies } from '../../shared/training/copies.js';
import type { Learner } from '../../shared/training/learner.js';
import type { UpdateBody, UpdateMessage } from '../../shared/transport/messages.js';
import { batchOfTensor, tensorOfBatch } from './initial-state.js';

/** The pool is searched when this much squared strangeness has come: a dozen rows of another field, or many slightly odd ones. */
const STRANGENESS_A_SEARCH = 3;
/** Rounded up from one copy, whose weight has begun to fade. */
const ONE_COPY = 1.5;

export class Nursery {
  private parts: Batch[];
  private strangeness: number;
  /** Rows have come since the last checkpoint. The stream may pause, so the next one is preceded by a search. */
  private hasNewRows = false;

  /** `saved` is what `tensors` gave, on a resume. */
  constructor(
    private readonly learner: Learner,
    private readonly living: NonNullable<Streaming['living']>,
    saved: Tensors,
    private readonly dampsFloods: boolean,
  ) {
    living.watch(learner.state, learner.context);
    this.parts = saved.strangeRows ? [batchOfTensor(saved.strangeRows)] : [];
    this.strangeness = saved.strangeness?.data[0] ?? 0;
  }

  observe(
    { sifted, learned }: Pick<UpdateMessage, 'sifted' | 'learned'>,
    { strange }: Pick<UpdateBody, 'strange'>,
  ): void {
    if (sifted) this.living.observe(this.learner.state, sifted, learned.rows);
    if (!strange) return;
    this.parts.push(decodeBatch(strange.arrow).batch);
    this.strangeness += strange.strangeness;
    this.hasNewRows = true;
  }

  /**
   * Call between steps. True if a topic was born: statistics of earlier snapshots must then be refused.
   * `admitWords` is called before a birth, so that the topic has its subject's new words from the start, and before a
   * search at rest, since a subject may be all in new words.
   */
  search(admitWords: () => void, isAtRest = false): boolean {
    if (isAtRest ? !this.hasNewRows : this.strangeness < STRANGENESS_A_SEARCH) return false;
    if (isAtRest) admitWords();
    this.hasNewRows &&= !isAtRest;
    this.strangeness = 0;
    const { state, context } = this.learner;
    const pool = this.pool();
    const resolved = (): Rows => createResolver(context.lexicon)(pool);
    const witnesses = this.living.propose(state, resolved(), context);
    if (!witnesses) return false;
    admitWords();
    const explained = new Set(this.living.bear(state, resolved(), witnesses, context));
    this.parts = [
      selectBatch(
        pool,
        [...pool.hashes.keys()].filter((row) => !explained.has(row)),
      ),
    ];
    return true;
  }

  tensors(): Tensors {
    if (this.parts.length === 0) return {};
    return {
      strangeRows: tensorOfBatch(this.pool()),
      strangeness: { shape: [1], data: Float64Array.of(this.strangeness) },
    };
  }

  /** The latest rows. A text and its near-copies are one witness, or they would vouch for each other. */
  private pool(): Batch {
    const all = concatBatches(this.parts);
    const copies = this.dampsFloods ? findCopies(all, undefined, undefined, ONE_COPY) : new Set();
    this.parts = [selectBatch(all, [...all.hashes.keys()].filter((row) => !copies.has(row)).slice(-POOL_ROWS))];
    return this.parts[0];
  }
}
