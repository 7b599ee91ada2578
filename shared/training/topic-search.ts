// `--topics auto`: fits quick LDA models of several sizes to the sample, and takes the smallest that predicts held-out
// words about as well as any, among those whose topics are still coherent.
import type { Candidate, TopicSearch } from '../checkpoint/topic-search.js';
import { countTokens, type Rows, sliceRows } from '../corpus/rows.js';
import { InputError } from '../errors.js';
import type { Context } from '../models/model.js';
import { lda } from '../models/topics/lda.js';
import type { StaticTopicOptions } from '../models/topics/options.js';
import { START_STRENGTH } from '../models/topics/prior-strength.js';
import { leadingWords, measureTopics, summariseTopics } from '../models/topics/quality.js';
import { warmStart } from '../models/topics/warm-start.js';
import { contextOf, type LearnerSetup } from './context.js';

const LEAST_DOCUMENTS = 20;
const [FEWEST_TOPICS, MOST_TOPICS, DOCUMENTS_A_TOPIC] = [2, 256, 10];
const [HELD_OUT_SHARE, MOST_HELD_OUT, MOST_COHERENCE_ROWS] = [0.15, 1000, 5000];
/** Enough for the topics to come apart, which is all that comparing sizes needs. */
const STEPS = 180;
/** Of the best model's gain over the smallest's: a smaller loss than this is no reason for more topics. */
const NEGLIGIBLE_GAIN = 0.02;
/** Topics are still coherent within this share of the best NPMI. */
const COHERENCE_SLACK = 0.1;
/** The search ends when the choice is at most this many times its smaller neighbour, and likewise for the larger. */
const FINEST_RATIO = 1.2;

/** `candidates` rise in size. */
export function choose(candidates: Candidate[]): { index: number; isHeldByCoherence: boolean } {
  const coherences = candidates.map(({ coherence }) => coherence);
  // A model of very few topics lists the commonest words, which meet often whatever the text is about.
  const peak = coherences.lastIndexOf(Math.max(...coherences.slice(Math.min(2, coherences.length - 1))));
  const least = coherences[peak] - COHERENCE_SLACK * Math.abs(coherences[peak]);
  const last = coherences.findLastIndex((coherence) => coherence >= least);
  const firstAsGood = (among: Candidate[]): number => {
    const best = Math.max(...among.map(({ completion }) => completion));
    return among.findIndex(({ completion }) => completion >= best - NEGLIGIBLE_GAIN * (best - among[0].completion));
  };
  const index = firstAsGood(candidates.slice(0, last + 1));
  return { index, isHeldByCoherence: firstAsGood(candidates) > last };
}

/** Doubles the size until that stops paying, and then halves the gaps beside the choice. */
export async function searchSizes(
  fewest: number,
  most: number,
  measure: (topics: number) => Promise<Candidate>,
): Promise<Omit<TopicSearch, 'documents'>> {
  const candidates = [await measure(fewest)];
  for (;;) {
    const { index, isHeldByCoherence } = choose(candidates);
    const [below, topics, above] = [-1, 0, 1].map((side) => candidates[index + side]?.topics);
    const between = (low?: number, high?: number): number | undefined =>
      low && high && high - low > 1 && high / low > FINEST_RATIO ? Math.round(Math.sqrt(low * high)) : undefined;
    const largest = candidates[candidates.length - 1].topics;
    const grows = largest < most && (above === undefined || candidates.length < 4);
    const next = grows ? Math.min(2 * largest, most) : (between(below, topics) ?? between(topics, above));
    if (next === undefined) {
      const limit = 'the search goes no higher, and more may fit better';
      const why = isHeldByCoherence ? 'more topics are less coherent' : 'more topics predict held-out words no better';
      return { chosen: topics, reason: above === undefined ? limit : why, candidates };
    }
    candidates.push(await measure(next));
    candidates.sort((a, b) => a.topics - b.topics);
  }
}

async function measureSize(context: Context<StaticTopicOptions>, counted: Rows): Promise<Candidate> {
  const { topics } = context.options;
  const words = await warmStart(context, { leastSteps: STEPS });
  const state = { ...words, meta: { ...words.meta, strength: START_STRENGTH } };
  await lda.settle?.(state, context);
  const score = lda.heldOutScore(lda.snapshot(state, context.options), context.corpus.heldOut, context.options);
  const sums = measureTopics(score, leadingWords(words.tensors.wordCounts.data, topics), counted);
  const { completion, coherence } = summariseTopics(sums, context.lexicon.terms.length);
  return { topics, completion: Number(completion), coherence: Number(coherence) };
}

/** `onCandidate` hears of each as it is measured. */
export async function searchTopics(
  setup: LearnerSetup,
  onCandidate?: (candidate: Candidate) => void,
): Promise<TopicSearch> {
  const { sample: all } = setup.corpus;
  if (all.count < LEAST_DOCUMENTS)
    throw new InputError(
      `--topics auto needs ${LEAST_DOCUMENTS} documents, and there are ${all.count}. Give a number, or cut long documents with --split-words.`,
    );
  const documents = all.count - Math.min(MOST_HELD_OUT, Math.ceil(HELD_OUT_SHARE * all.count));
  const [sample, heldOut] = [sliceRows(all, 0, documents), sliceRows(all, documents, all.count)];
  const corpus = { endless: false, rows: documents, tokens: countTokens(sample), sample, heldOut };
  const { wordPrior, tempering, maxTopics = MOST_TOPICS } = setup.job.model as unknown as StaticTopicOptions;
  const counted = sliceRows(all, 0, MOST_COHERENCE_ROWS);
  // Subjects other than the seeded ones need a topic too.
  const fewest = Math.min(Math.max(FEWEST_TOPICS, (setup.seeds?.length ?? 0) + 1), maxTopics);
  const most = Math.min(MOST_TOPICS, maxTopics, Math.floor(documents / DOCUMENTS_A_TOPIC));
  const found = await searchSizes(fewest, most, async (topics) => {
    const model = { kind: 'lda', ...lda.options.parse({ topics, wordPrior, tempering }) };
    const context = contextOf({ ...setup, corpus, job: { ...setup.job, model } });
    const candidate = await measureSize(context as Context<StaticTopicOptions>, counted);
    onCandidate?.(candidate);
    return candidate;
  });
  return { ...found, documents };
}
