// What a page holds, as JSON. Both the command and the browser compile this file, so it imports nothing.
// Times are milliseconds since 1970.

export type Cell = string | number | null;

export interface Word {
  term: string;
  /** In the topic, and in all the text. */
  probability: number;
  overall: number;
  /** In the topic at each of `Topics.driftTimes`. */
  path?: number[];
}

/** At each of `Topics.trend.times`: the smoothed share, its 95% band, and the share observed, if any. */
export interface Band {
  rate: number[];
  low: number[];
  high: number[];
  observed: (number | null)[];
}

export interface Excerpt {
  id: string;
  authors: string[];
  time: number | null;
  text: string;
  /** The topic's share of the document. */
  share: number;
}

export interface Topic {
  topic: number;
  name?: string;
  /** Its telling words, best first. */
  label: string[];
  share: number;
  unused: boolean;
  /** Unless it is the first. */
  generation?: number;
  /** Likeliest first: every word that some setting of the controls can show. */
  words: Word[];
  coherence?: number;
  band?: Band;
  rising?: string[];
  falling?: string[];
  documents?: Excerpt[];
  /** One of very many, of which the page holds only a few words. */
  isBrief?: boolean;
  /** Its place on the map, from 0 to 1 each way. */
  place: [number, number];
  /** The topics with the most words in common, nearest first. */
  similar: number[];
}

export interface Topics {
  list: Topic[];
  shownWords: number;
  /** The relevance slider's steps from 0 to 1. */
  relevanceSteps: number;
  /** The λ of the labels. */
  relevance: number;
  /** The radius on the map of a topic with all the text. */
  mapScale: number;
  trend?: { times: number[]; from: 'input' | 'training' };
  driftTimes?: number[];
}

export interface TopicEvent {
  kind: 'birth' | 'change' | 'retirement' | 'flood';
  time: number;
  /** Documents met by then. */
  documents: number;
  topic?: number;
  /** Of a birth: the date of its text. */
  documentTime?: number;
  text: string;
}

export interface Personas {
  times: number[];
  list: {
    persona: number;
    share: number;
    documents: number[];
    topics: { topic: number; shares: number[] }[];
    authors: { author: string; share: number }[];
  }[];
}

export interface Correlations {
  /** Their numbers: all, or the largest of very many. `matrix` and `order` go by the place in this list. */
  topics: number[];
  /** [topic, topic] */
  matrix: number[][];
  /** Topics that go together stand together. */
  order: number[];
}

/** A share and its 95% interval, which is absent where a group has too few documents. */
export type Estimate = [share: number, lower?: number, upper?: number];

export interface Groups {
  by: string;
  /** The largest of `total` groups. */
  list: { name: string; documents: number }[];
  total: number;
  notes: string[];
  /** The periods' starts. */
  times?: number[];
  /** `shares` is by group, and `paths` by group and period, and empty but for the largest groups. */
  topics: { topic: number; overall: number; shares: Estimate[]; paths?: (Estimate | null)[][] }[];
}

export interface Search {
  chosen: number;
  reason: string;
  documents: number;
  candidates: { topics: number; completion: number; coherence: number }[];
}

export interface ReliabilityBin {
  confidence: number;
  accuracy: number;
  rows: number;
}

export interface Classes {
  labels: string[];
  /** [true class, predicted class]. Past the labels, one more row and column may sum the rarest classes. */
  confusion: number[][];
  reliability: ReliabilityBin[];
}

export interface Relevance {
  /** Shortest length first. */
  features: { name: string; length: number }[];
  total: number;
}

export interface UnusualRow {
  id: string;
  rate: number;
  reason: string;
  /** An excerpt, unless it is a table's row. */
  text?: string;
}

export interface Unusual {
  /** What the rates are called, and what they mean. */
  name: string;
  lead: string;
  /** Most unusual first. */
  rows: UnusualRow[];
}

export interface Grid {
  name: string;
  columns: { name: string; kind: 'text' | 'number' | 'time' }[];
  rows: Cell[][];
  /** Before they were cut to what a page can hold. */
  total: number;
  totalColumns: number;
}

export interface Training {
  curve: { documents: number; seconds: number; score: number }[];
  /** Whether the curve's rows were kept out of training. */
  isHeldOut: boolean;
  groups: { title: string; facts: Record<string, unknown> }[];
}

export interface Report {
  title: string;
  model: string;
  /** Tells this checkpoint from others, for the names that a browser remembers. */
  id: string;
  summary: string;
  done: boolean;
  counts: { name: string; value: number }[];
  /** The rows that were read beside the checkpoint. */
  input?: { rows: number; rejected: number };
  topics?: Topics;
  groups?: Groups;
  search?: Search;
  /** Oldest first; absent if there are none. */
  events?: TopicEvent[];
  personas?: Personas;
  correlations?: Correlations;
  /** What `evaluate` prints, less what has a chart. */
  figures?: Record<string, unknown>;
  classes?: Classes;
  unusual?: Unusual;
  relevance?: Relevance;
  tables: Grid[];
  /** The class that a positive coefficient favours. */
  positive?: string;
  warnings: string[];
  training: Training;
}
