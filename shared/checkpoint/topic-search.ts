// The record of how `--topics auto` chose, and its table in words.
import type { StateDict } from '../memory/tensors.js';

export type Candidate = {
  topics: number;
  /** Nats a word on the hidden half of held-out documents. */
  completion: number;
  /** The mean NPMI of each topic's ten likeliest words. */
  coherence: number;
};

export type TopicSearch = {
  chosen: number;
  /** Why no more were chosen. */
  reason: string;
  /** That the candidates were trained on. */
  documents: number;
  /** Fewest topics first. */
  candidates: Candidate[];
};

export function searchOf({ meta }: Pick<StateDict, 'meta'>): TopicSearch | undefined {
  return meta.topicSearch as TopicSearch | undefined;
}

const BAR_WIDTH = 16;

export function searchLines({ chosen, reason, documents, candidates }: TopicSearch): string[] {
  const column = (key: 'completion' | 'coherence'): string[] => {
    const values = candidates.map((candidate) => candidate[key]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const bar = (value: number): string =>
      '#'.repeat(1 + Math.round(((BAR_WIDTH - 1) * (value - low)) / (high - low || 1)));
    return [
      key.padStart(10).padEnd(11 + BAR_WIDTH),
      ...values.map((value) => `${value.toFixed(3).padStart(10)} ${bar(value).padEnd(BAR_WIDTH)}`),
    ];
  };
  const [completions, coherences] = [column('completion'), column('coherence')];
  const rows = ['topics', ...candidates.map(({ topics }) => topics)].map((topics, i) =>
    `${String(topics).padStart(6)}  ${completions[i]} ${coherences[i]}${topics === chosen ? ' chosen' : ''}`.trimEnd(),
  );
  return [`Chose ${chosen} topics on ${documents} documents: ${reason}.`, ...rows];
}
