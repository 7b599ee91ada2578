// The words that a page needs of each topic, so that its sliders work without the whole vocabulary.
import { largest } from '../../shared/math/shares.js';
import type { TopicView, Trained } from '../../shared/models/model.js';
import { topicViewOf } from '../scorer/views.js';
import type { Word } from './data.js';
import { rounded } from './rounding.js';

export const SHOWN_WORDS = 15;
export const RELEVANCE_STEPS = 10;
/** Search reaches this far down a topic's words. */
const SEARCHED_WORDS = 50;

/** [V]: p(w) = Σ_k p(k) p(w | k) */
function overallOf({ words, shares, count }: TopicView): Float64Array {
  const overall = new Float64Array(words.length / count);
  for (let w = 0; w < overall.length; w++)
    for (let k = 0; k < count; k++) overall[w] += shares[k] * words[w * count + k];
  return overall;
}

/**
 * The words that lead at some step of λ in Sievert & Shirley's (2014) relevance,
 * λ log p(w | k) + (1 − λ) log(p(w | k) / p(w)) = log p(w | k) − (1 − λ) log p(w).
 */
function relevantSlots(
  { words, count }: TopicView,
  topic: number,
  slots: number[],
  logOverall: Float64Array,
): number[] {
  const logs = new Float64Array(slots.length).map((_, i) => Math.log(words[slots[i] * count + topic]));
  const relevance = new Float64Array(slots.length);
  const chosen = largest(logs, SEARCHED_WORDS);
  for (let step = 0; step < RELEVANCE_STEPS; step++) {
    const weight = 1 - step / RELEVANCE_STEPS;
    for (let i = 0; i < logs.length; i++) relevance[i] = logs[i] - weight * logOverall[i];
    chosen.push(...largest(relevance, SHOWN_WORDS));
  }
  return chosen.map((i) => slots[i]);
}

/** With `times`, a topic also keeps the words that lead at any of them and its `extra` terms, all with their paths. */
export function chooseWords(trained: Trained, times: number[] = [], extra: string[][] = []): Word[][] {
  const { terms } = trained.lexicon;
  const view = topicViewOf(trained);
  const { words, count } = view;
  const overall = overallOf(view);
  const slots = [...terms.keys()].filter((slot) => terms[slot] !== '' && overall[slot] > 0);
  const slotOf = new Map(slots.map((slot) => [terms[slot], slot]));
  const logOverall = Float64Array.from(slots, (slot) => Math.log(overall[slot]));
  const chosen = Array.from({ length: count }, (_, k) => {
    const named = (extra[k] ?? []).flatMap((term) => slotOf.get(term) ?? []);
    return new Set([...relevantSlots(view, k, slots, logOverall), ...named]);
  });
  // Each view is as large as the model, so it is made twice rather than kept.
  for (const time of times) {
    const then = topicViewOf(trained, time).words;
    for (const [k, own] of chosen.entries())
      for (const slot of largest(then, SHOWN_WORDS, k, count)) if (terms[slot] !== '') own.add(slot);
  }
  const ordered = chosen.map((own, k) => [...own].sort((a, b) => words[b * count + k] - words[a * count + k] || a - b));
  const paths = times.map((time) => {
    const then = topicViewOf(trained, time).words;
    return ordered.map((own, k) => own.map((slot) => rounded(then[slot * count + k])));
  });
  return ordered.map((own, k) =>
    own.map((slot, i) => ({
      term: terms[slot],
      probability: rounded(words[slot * count + k]),
      overall: rounded(overall[slot]),
      ...(times.length > 0 && { path: paths.map((atTime) => atTime[k][i]) }),
    })),
  );
}
