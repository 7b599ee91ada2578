// The results that the library, the commands and the server give. Users' compilers read this file, so it imports only
// plain types. A field that a later release adds is optional, so that a program's own stand-ins still compile.
import type { KernelSet } from '../../shared/kernels/load.js';
import type { JsonObject } from '../../shared/memory/tensors.js';

/** A checkpoint's facts, as `varistream inspect --json` prints them. */
export interface ModelInfo {
  model: string;
  /** Names the checkpoint within its location. */
  version: string;
  createdAt: string;
  done: boolean;
  step: number;
  passes: number;
  /** Learned from, over all passes. */
  documents: number;
  tokens: number;
  /** The sum of those documents' hashes, the same in any order. */
  checksum: number;
  /** Rows of the input, counted once. */
  heldOut: number;
  skipped: number;
  warmUpDocuments: number;
  replayedDocuments: number;
  /** Nats a word or a row. */
  heldOutScore: number | null;
  kernels: KernelSet;
  terms: number;
  authors: number;
  labels: string[];
  seed: number;
  options: JsonObject;
  /** What only this kind of model has. */
  details: JsonObject;
  /** Topic models: each topic's `generation`, by its number. */
  generations?: number[];
  /** With `--topics auto`: the number chosen, why, and how each candidate did on that many documents. */
  search?: {
    chosen: number;
    reason: string;
    documents: number;
    candidates: { topics: number; completion: number; coherence: number }[];
  };
  /** What to know before trusting it, such as that many records were skipped. Absent if there is nothing. */
  warnings?: string[];
}

/** An item of `varistream topics --json`. */
export interface Topic {
  topic: number;
  /** From `--seed-words` or `--names`. */
  name?: string;
  /** Of all the text, or of that at the time asked for. */
  share: number;
  /** The data did not need it: it explains next to nothing, or repeats a larger topic. */
  unused: boolean;
  /** 0 for an empty slot, 1 at first, and one more whenever the number comes to mean something else. */
  generation?: number;
  /** Likeliest first. */
  words: { term: string; probability: number }[];
  /** By relevance: likely in this topic, and peculiar to it. Use these to label it. */
  tellingWords?: { term: string; probability: number }[];
}

/** An item of `varistream compare --json`. */
export interface GroupShare {
  topic: number;
  name?: string;
  group: string;
  /** Over time: the start of the period, in ISO 8601. */
  time?: string;
  /** The mean of the topic's share in the group's documents. */
  share: number;
  /** A 95% interval. It leaves out `overall` where the group differs from the whole by more than chance. */
  lower: number;
  upper: number;
  /** The same mean in all groups together. */
  overall: number;
  documents: number;
  /** The group has too few documents or authors for an interval, which is then 0 to 1. */
  tooFew: boolean;
}

/** An item of `varistream events --json`. */
export interface TopicEvent {
  kind: 'birth' | 'change' | 'retirement' | 'flood';
  /** When the first checkpoint that holds it was made, in ISO 8601. */
  time: string;
  /** Documents that the model had met by then. */
  documents: number;
  /** The topic and its generation, unless it is a flood. */
  topic?: number;
  generation?: number;
  /** From `--names`. */
  name?: string;
  words: string[];
  /** Of a change: the topic's words before. */
  formerWords?: string[];
  /** Of a birth: the median date of its first documents, if the model reads dates. */
  documentTime?: string;
  /** Of a flood: the near-copies that were set aside. */
  copies?: number;
}

/** A line of `varistream score`, such as `{ id: '1', topics: [0.7, 0.3] }`. Its fields depend on the model. */
export interface Score {
  /** The document's own, or else its number from 1. */
  id: string;
  /** Topic models: each topic's share of the document. */
  topics?: number[];
  /** `dapper`: the probability that each persona wrote it. */
  personas?: number[];
  /** `ctm` with Laplace inference: the standard deviation of each log share. */
  logShareErrors?: number[];
  /** `cdtm`, of a document with no time: when it was most likely written, in ISO 8601. */
  dating?: { time: string; earliest: string; latest: string; flat: string; hierarchical: string };
  /** Classifiers: the likeliest class, and the probability of each. */
  label?: string;
  probabilities?: Record<string, number>;
  /** Classifiers: the posterior of the function behind the label. */
  latent?: { mean: number; sd: number };
  /** `ranking`, of a judgement: the chance of that outcome, and that the winner is the better item. */
  winner?: string;
  loser?: string;
  probability?: number;
  confidence?: number;
  /** `ranking`, of an item: the posterior of its score. `gp-regression`: the prediction. */
  mean?: number;
  sd?: number;
  /** `gp-regression`: a 95% interval for the row's own value. */
  lower?: number;
  upper?: number;
  /** `unigram`: of the known words in nats, how rare they are (null if there is none), and those that stand out. */
  logProbability?: number;
  surprise?: number | null;
  keywords?: string[];
  /** `flow`: nats in the input's units, and the share of held-out rows that are denser. */
  logDensity?: number;
  novelty?: number;
  /** Why the document could not be read. It then has no score. */
  error?: string;
  [more: string]: unknown;
}

/** A figure is null where the rows do not determine it. */
type Figure = number | null;

/** What `varistream evaluate --json` prints, such as `{ documents: 500, completion: -7.2 }`. It depends on the model. */
export interface Evaluation {
  model?: string;
  /** Rows that were read, and rows that could not be. */
  documents?: number;
  rejected?: number;
  /** Text: the tokens that the model knows, and the share that it does not. */
  tokens?: number;
  unknownWordShare?: number;
  /** Topic models: nats a word on the hidden half of each document, and e to the minus that. */
  completion?: Figure;
  perplexity?: Figure;
  hiddenTokens?: number;
  /** Topic models: the NPMI of the leading words, on average and for each topic. */
  coherence?: number;
  topicCoherence?: number[];
  /** `cdtm`: how well documents are dated from their words. */
  dating?: {
    errorDays: number;
    flatErrorDays: number;
    hierarchicalErrorDays: number;
    baselineErrorDays: number;
    intervalDays: number;
    intervalCoverage: number;
  } | null;
  /** `cdtm`: documents that are later than its timeline, nearest first. */
  forecast?: { time: string; documents: number; perplexity: number }[];
  nextTimePerplexity?: Figure;
  /** Classifiers and `ranking`: the share of wrong answers, and the mean negative log likelihood. */
  error?: Figure;
  nll?: Figure;
  auc?: Figure;
  calibrationError?: Figure;
  /** A value for each bin of confidence that has rows. */
  reliability?: { rows: number[]; confidence: number[]; accuracy: number[] };
  /** The classifier that ignores the features. */
  baseRate?: { error: Figure; nll: Figure; auc: number };
  /** Rows by true class, then by predicted class. */
  confusion?: Record<string, Record<string, number>>;
  unknownLabels?: number;
  /** Linear classifiers: the class that they tell from the others, and their figures for it. */
  positive?: string;
  precision?: Figure;
  recall?: Figure;
  f1?: Figure;
  /** `gp-bags`: the bags, and the AUC of each bag's strongest row. */
  bags?: number;
  strongestAuc?: Figure;
  /** `ranking`: the ranking by share of wins, and the judgements of items that it does not know. */
  winRate?: { error: Figure; nll: Figure };
  unknownItems?: number;
  /** `gp-regression`: the root mean square error, and the share of rows within their 95% intervals. */
  rmse?: Figure;
  coverage?: Figure;
  /** `unigram`: nats a word, of whole documents. */
  logProbability?: Figure;
  /** The same figures for one mean or rate for all rows, or for a plain unigram. */
  baseline?: Record<string, Figure>;
  [more: string]: unknown;
}
