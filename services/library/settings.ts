// The library's settings. test/compatibility/refresh.js writes this file from the job's schema: do not edit it.

/** A model's kind with its options, such as `{ kind: 'dapper', topics: 50, personas: 10 }`. */
export type ModelSettings =
  | DapperSettings
  | LdaSettings
  | CtmSettings
  | CdtmSettings
  | GpcSettings
  | GpTreeSettings
  | GpBagsSettings
  | GpMcmcSettings
  | MultinomialSettings
  | LogisticSettings
  | ProbitSettings
  | SparseLogisticSettings
  | RankingSettings
  | GpRegressionSettings
  | UnigramSettings
  | FlowSettings;

/** How rows are read, such as `{ textColumn: 'body', language: 'de' }`. */
export interface InputSettings {
  /** Input format (default: by name and content). */
  format?:
    | 'jsonl'
    | 'json'
    | 'csv'
    | 'tsv'
    | 'parquet'
    | 'arrow'
    | 'lines'
    | 'files'
    | 'uci'
    | 'ldac'
    | 'mm'
    | 'libsvm';
  /** Character encoding, such as shift_jis (default: UTF-8, UTF-16 or Windows-1252, by content). */
  encoding?: string;
  /** Field separator of a CSV file: one character, or "tab" (default: by content). */
  delimiter?: string;
  /** Decimal mark of a CSV file (default: by content). */
  decimal?: 'point' | 'comma';
  /** Comma-separated column names, for a CSV file that has no header. */
  header?: string;
  /** Sheet of an Excel workbook, by name (default: the first with rows). */
  sheet?: string;
  /** File naming the terms of a bag-of-words input, one a line (default: the one beside it). */
  terms?: string;
  /** Column with the text; join several with commas, name a nested field with dots. */
  textColumn?: string;
  /** Column that names each row (default: id, else the line number). */
  idColumn?: string;
  /** Column with the author or authors. */
  authorColumn?: string;
  /** Column with the time; or "year,month" or "year,month,day" columns. */
  timeColumn?: string;
  /** Column with the class, or with the number that a regression predicts. */
  labelColumn?: string;
  /** Column with the weight of each row (default: none). */
  weightColumn?: string;
  /** Column with each row's bag or group, for a model that has them. */
  groupColumn?: string;
  /** Counts: column with what each count is out of (default: exposure, else 1). */
  exposureColumn?: string;
  /** Ranking: column with the item that was preferred. */
  winnerColumn?: string;
  /** Ranking: column with the other item. */
  loserColumn?: string;
  /** What separates several authors in one cell, or "none" (default: ; or |). */
  authorSeparator?: string;
  /** Dmy, mdy, ymd, days, seconds, milliseconds, excel, or a pattern such as "dd.MM.yyyy HH:mm". */
  dateFormat?: string;
  /** Comma-separated feature columns of a table (default: all but ids). */
  includeColumns?: string;
  /** Comma-separated columns of a table to leave out. */
  excludeColumns?: string;
  /** Comma-separated columns whose values are categories even where they are numbers. */
  categoryColumns?: string;
  /** Comma-separated cell values that mean "missing", beside NA, null, ? and the like. */
  missingValues?: string;
  /** Learn from only the first of documents that are copies or near-copies. */
  deduplicate?: boolean;
  /** Learn a longer document in pieces of at most this many words. */
  splitWords?: number;
  /** Comma-separated languages of the stop list, such as en,de, or "none" (default: by content). */
  language?: string;
  /** File of further words to leave out, one a line. */
  stopWords?: string;
  /** Merge the forms of a word, shown as its commonest form. */
  stem?: boolean;
  /** Join pairs of words that go together, as in climate_change. */
  phrases?: boolean;
  /** Shortest word kept (default: 2). */
  minWordLength?: number;
  /** A file of terms, one a line, used exactly as given. */
  vocabulary?: string;
  /** Largest vocabulary (default: 50000). */
  maxTerms?: number;
  /** Keep words in at least this many documents (default: by size). */
  minDocuments?: number;
  /** Drop words in more than this share of documents (default: 0.5, where enough words remain). */
  maxDocumentShare?: number;
}

/** How training runs, such as `{ passes: 5, seed: 2 }`. */
export interface TrainingSettings {
  /** Passes over the input (default: until held-out data stops improving). */
  passes?: number;
  /** Seed of all random choices. Default: 1. */
  seed?: number;
  /** Worker threads (default: one a core). */
  threads?: number;
  /** Share of rows kept back to measure quality. Default: 0.02. */
  heldOutShare?: number;
  /** Fail if more than this share of rows is unreadable. Default: 0.01. */
  maxRejectShare?: number;
  /** Folder for temporary files (default: the system's). */
  spool?: string;
  /** File that lists unreadable rows (default: rejects.jsonl at the location). */
  rejects?: string;
  /** Location of a finished topic model to continue on the new input. */
  from?: string;
}

/** How checkpoints are kept, such as `{ everySeconds: 10, keep: 5 }`. */
export interface CheckpointSettings {
  /** Seconds between checkpoints. Default: 60. */
  everySeconds?: number;
  /** Checkpoints to keep. Default: 3. */
  keep?: number;
  /** Hours to keep one checkpoint of (default: 24 if endless). */
  keepHourly?: number;
  /** Days to keep one checkpoint of (default: 14 if endless). */
  keepDaily?: number;
}

/** `dapper`: topics, and the personas of their authors over time. */
export interface DapperSettings {
  kind: 'dapper';
  /** Number of topics, or auto to choose it on held-out text and coherence. Default: 20. */
  topics?: number | 'auto';
  /** YAML or JSON file that maps a name to a list of words; those topics come first. */
  seedWords?: string | Record<string, string[]>;
  /** Topics with the spare slots that new subjects get, on a stream or with --from (default: no spare slots). */
  maxTopics?: number;
  /** Documents without text for a topic, after which a new subject may take its slot (default: 50000). */
  retireAfter?: number;
  /** η: the count that every topic grants every word. Default: 0.03. */
  wordPrior?: number;
  /** Power on word rates while counting; 1 turns it off. Default: 0.86. */
  tempering?: number;
  /** Documents to a global step (default: grows as training goes on). */
  batchSize?: number;
  /** Tokens that topics remember on an endless stream. Default: 50000000. */
  horizonTokens?: number;
  /** Number of personas (default: 4 to 15, by the authors). */
  personas?: number;
  /** Length of a time slice (default: by the dates and the data size). */
  slice?:
    | 'second'
    | '10-seconds'
    | 'minute'
    | '5-minutes'
    | '15-minutes'
    | 'hour'
    | '6-hours'
    | 'day'
    | 'week'
    | 'month'
    | 'quarter'
    | 'year'
    | '2-years'
    | '5-years'
    | 'decade'
    | '50-years'
    | 'century'
    | 'millennium';
  /** Q: variance of a persona's change in one slice. Default: 0.05. */
  drift?: number;
  /** σ²: variance of documents around their persona (default: learned). */
  spread?: number;
  /** Weight of the penalty that keeps personas apart (RVI). Default: 0. */
  separation?: number;
  /** CVI iterations for each document (default: 5; mean field: 10). */
  iterations?: number;
  /** How words are assigned to topics; mean and geometric are mean field, and predict worse. Default: "collapsed". */
  wordStep?: 'collapsed' | 'mean' | 'geometric';
}

/** `lda`: static topics (latent Dirichlet allocation). */
export interface LdaSettings {
  kind: 'lda';
  /** Number of topics, or auto to choose it on held-out text and coherence. Default: 20. */
  topics?: number | 'auto';
  /** YAML or JSON file that maps a name to a list of words; those topics come first. */
  seedWords?: string | Record<string, string[]>;
  /** Topics with the spare slots that new subjects get, on a stream or with --from (default: no spare slots). */
  maxTopics?: number;
  /** Documents without text for a topic, after which a new subject may take its slot (default: 50000). */
  retireAfter?: number;
  /** η: the count that every topic grants every word. Default: 0.03. */
  wordPrior?: number;
  /** Power on word rates while counting; 1 turns it off. Default: 0.86. */
  tempering?: number;
  /** Documents to a global step (default: grows as training goes on). */
  batchSize?: number;
  /** Tokens that topics remember on an endless stream. Default: 50000000. */
  horizonTokens?: number;
}

/** `ctm`: static topics, and how they go together (correlated topic model). */
export interface CtmSettings {
  kind: 'ctm';
  /** Number of topics, or auto to choose it on held-out text and coherence. Default: 20. */
  topics?: number | 'auto';
  /** YAML or JSON file that maps a name to a list of words; those topics come first. */
  seedWords?: string | Record<string, string[]>;
  /** Topics with the spare slots that new subjects get, on a stream or with --from (default: no spare slots). */
  maxTopics?: number;
  /** Documents without text for a topic, after which a new subject may take its slot (default: 50000). */
  retireAfter?: number;
  /** η: the count that every topic grants every word. Default: 0.03. */
  wordPrior?: number;
  /** Power on word rates while counting; 1 turns it off. Default: 0.86. */
  tempering?: number;
  /** Documents to a global step (default: grows as training goes on). */
  batchSize?: number;
  /** Tokens that topics remember on an endless stream. Default: 50000000. */
  horizonTokens?: number;
  /** How a document's logits are fitted; laplace is slower, and adds error bars to scores. Default: "cvi". */
  inference?: 'cvi' | 'laplace' | 'delta';
  /** Updates of each document's logits. Default: 10. */
  iterations?: number;
  /** How words are assigned to topics; mean is mean field, and predicts worse. Default: "collapsed". */
  wordStep?: 'collapsed' | 'mean';
}

/** `cdtm`: topics whose words drift in continuous time. */
export interface CdtmSettings {
  kind: 'cdtm';
  /** Number of topics, or auto to choose it on held-out text and coherence. Default: 20. */
  topics?: number | 'auto';
  /** YAML or JSON file that maps a name to a list of words; those topics come first. */
  seedWords?: string | Record<string, string[]>;
  /** Topics with the spare slots that new subjects get, on a stream or with --from (default: no spare slots). */
  maxTopics?: number;
  /** Documents without text for a topic, after which a new subject may take its slot (default: 50000). */
  retireAfter?: number;
  /** η: the count that every topic grants every word. Default: 0.03. */
  wordPrior?: number;
  /** Power on word rates while counting; 1 turns it off. Default: 0.86. */
  tempering?: number;
  /** Documents to a global step (default: grows as training goes on). */
  batchSize?: number;
  /** Most times at which topics are stored (default: 32, or fewer for a very large model). */
  knots?: number;
  /** Variance of a word's log rate about its topic's average; 0 is static (default: chosen on held-out text). */
  drift?: number;
  /** How long a change lasts, as a share of the timeline (default: chosen on held-out text). */
  driftLength?: number;
}

/** `gpc`: sparse Gaussian process classifier, for tables or text. */
export interface GpcSettings {
  kind: 'gpc';
  /** How labels follow from the latent functions; auto is logit for two classes and one-vs-each for more. Default: "auto". */
  likelihood?:
    | 'auto'
    | 'logit'
    | 'probit'
    | 'polya-gamma'
    | 'one-vs-each'
    | 'softmax'
    | 'softmax-bound'
    | 'robust-max'
    | 'additive-noise'
    | 'stochastic-ep'
    | 'label-noise'
    | 'multinomial-probit'
    | 'log-ratio';
  /** Inducing points (default: 64 to 256, by the data's size). */
  inducing?: number;
  /** Covariance function. Default: "squared-exponential". */
  kernel?: 'squared-exponential' | 'matern32' | 'matern52';
  /** Learn a length scale for each feature, not one for all. Default: false. */
  ard?: boolean;
  /** One-vs-each and stochastic-ep: the most other classes that a row is set against in a step. Default: 10. */
  rivals?: number;
  /** Size of the space that TF-IDF features are reduced to. Default: 128. */
  dimensions?: number;
  /** Widths of the layers of a network under the kernel, such as 64,32 (default: none). */
  network?: number | string;
  /** Choose ranks, length scales, the kernel, a network and the inducing points on held-out rows. */
  tune?: boolean;
  /** "balanced", or weights by label such as "spam=5,ham=1"; probabilities shift to match (default: all 1). */
  classWeights?: string;
  /** Location of a topic model whose shares are to be a text's features (default: its words, as TF-IDF). */
  topicModel?: string;
}

/** `gp-tree`: tree of Gaussian process classifiers, to which classes can be added from a few examples. */
export interface GpTreeSettings {
  kind: 'gp-tree';
  /** Location of a gp-tree to which the input's new classes are added; its nodes stay as they are. */
  base?: string;
  /** Rows of each class whose features the checkpoint keeps, to set later classes against (default: 32, or as --base). */
  exemplars?: number;
  /** Inducing points (default: 64 to 256, by the data's size). */
  inducing?: number;
  /** Covariance function. Default: "squared-exponential". */
  kernel?: 'squared-exponential' | 'matern32' | 'matern52';
  /** Learn a length scale for each feature, not one for all. Default: false. */
  ard?: boolean;
  /** Size of the space that TF-IDF features are reduced to. Default: 128. */
  dimensions?: number;
  /** Location of a topic model whose shares are to be a text's features (default: its words, as TF-IDF). */
  topicModel?: string;
  /** Widths of the layers of a network under the kernel, such as 64,32 (default: none). */
  network?: number | string;
  /** "balanced", or weights by label such as "spam=5,ham=1"; probabilities shift to match (default: all 1). */
  classWeights?: string;
}

/** `gp-bags`: Gaussian process classifier of rows, learned from the labels of their bags. */
export interface GpBagsSettings {
  kind: 'gp-bags';
  /** The label that one instance is enough to give its bag (default: 1, true, yes or positive). */
  positive?: string;
  /** How an instance's label follows from the latent function; gamma ranks, but gives no probabilities. Default: "logit". */
  likelihood?: 'logit' | 'polya-gamma' | 'gamma';
  /** Gamma: the shape α of its mixing density. Default: 1. */
  gammaShape?: number;
  /** Gamma: the rate β of its mixing density. Default: 1. */
  gammaRate?: number;
  /** Inducing points (default: 64 to 256, by the data's size). */
  inducing?: number;
  /** Covariance function. Default: "squared-exponential". */
  kernel?: 'squared-exponential' | 'matern32' | 'matern52';
  /** Learn a length scale for each feature, not one for all. Default: false. */
  ard?: boolean;
  /** Size of the space that TF-IDF features are reduced to. Default: 128. */
  dimensions?: number;
  /** Location of a topic model whose shares are to be a text's features (default: its words, as TF-IDF). */
  topicModel?: string;
}

/** `gp-mcmc`: a gpc refined by Hamiltonian Monte Carlo, for small data. */
export interface GpMcmcSettings {
  kind: 'gp-mcmc';
  /** Location of a gpc that was trained on the same input (default: one is trained first). */
  base?: string;
  /** Without --base: inducing points (default: by the data's size). */
  inducing?: number;
  /** Draws to keep; scoring takes time in proportion. Default: 200. */
  samples?: number;
  /** Sample the amplitude and the length scale too. Default: false. */
  sampleKernel?: boolean;
}

/** `multinomial`: linear classifier of any number of classes, on all words or on columns. */
export interface MultinomialSettings {
  kind: 'multinomial';
  /** Make each pair of neighbouring words a feature too. Default: false. */
  wordPairs?: boolean;
  /** Standard deviation of every coefficient's prior (default: chosen on held-out rows). */
  priorScale?: number;
  /** Hold all rows, or update once a batch; auto goes by the size of the data. Default: "auto". */
  fit?: 'auto' | 'in-memory' | 'stochastic';
  /** "balanced", or weights by label such as "spam=5,ham=1"; probabilities shift to match (default: all 1). */
  classWeights?: string;
  /** Location of a topic model whose shares are to be a text's features (default: its words, as TF-IDF). */
  topicModel?: string;
}

/** `logistic`: logistic regression: which features predict a label, with credible intervals. */
export interface LogisticSettings {
  kind: 'logistic';
  /** How the posterior is approximated; polya-gamma's intervals are about a fifth too narrow. Default: "quadrature". */
  method?: 'quadrature' | 'polya-gamma' | 'laplace' | 'delta';
  /** Give each group (--group-column) its own coefficients, drawn towards those of all groups. Default: false. */
  hierarchical?: boolean;
  /** The class that a positive coefficient favours, set against all others (default: yes, true or 1, else the rarer). */
  positive?: string;
  /** Hold all rows, update once a pass (CAVI), or update once a batch (SVI); auto goes by the size of the data. Default: "auto". */
  fit?: 'auto' | 'in-memory' | 'passes' | 'stochastic';
  /** Scale of a coefficient's prior (default: 5 for tf-idf and topic shares, else 1; on all words, by held-out rows). */
  priorScale?: number;
  /** A word's value: 1 where it occurs, or TF-IDF in rows of unit length. Default: "tf-idf". */
  words?: 'presence' | 'tf-idf';
  /** Keep only this many features, the most telling (default: 500, or all where the method allows). */
  maxFeatures?: number;
  /** "balanced", or weights by label such as "spam=5,ham=1"; probabilities shift to match (default: all 1). */
  classWeights?: string;
  /** Location of a topic model whose shares are to be a text's features (default: its words, as TF-IDF). */
  topicModel?: string;
}

/** `probit`: probit regression: honest probabilities from few labelled documents and a large vocabulary. */
export interface ProbitSettings {
  kind: 'probit';
  /** Auto is partial (partially factorised) for up to 2000 rows with more features than rows, else quadrature on all words, else mean-field. Default: "auto". */
  method?: 'auto' | 'partial' | 'mean-field' | 'quadrature';
  /** The class that a positive coefficient favours, set against all others (default: yes, true or 1, else the rarer). */
  positive?: string;
  /** Hold all rows, update once a pass (CAVI), or update once a batch (SVI); auto goes by the size of the data. Default: "auto". */
  fit?: 'auto' | 'in-memory' | 'passes' | 'stochastic';
  /** Scale of a coefficient's prior (default: 5 for tf-idf and topic shares, else 1; on all words, by held-out rows). */
  priorScale?: number;
  /** A word's value: 1 where it occurs, or TF-IDF in rows of unit length. Default: "tf-idf". */
  words?: 'presence' | 'tf-idf';
  /** Keep only this many features, the most telling (default: 500, or all where the method allows). */
  maxFeatures?: number;
  /** "balanced", or weights by label such as "spam=5,ham=1"; probabilities shift to match (default: all 1). */
  classWeights?: string;
  /** Location of a topic model whose shares are to be a text's features (default: its words, as TF-IDF). */
  topicModel?: string;
}

/** `sparse-logistic`: spike-and-slab logistic regression: the few words that predict a label, and how surely. */
export interface SparseLogisticSettings {
  kind: 'sparse-logistic';
  /** Prior of a coefficient that is not zero. Default: "laplace". */
  slab?: 'laplace' | 'gaussian';
  /** How many features matter, before seeing the data (default: the square root of their number, up to 50). */
  expectedFeatures?: number;
  /** The class that a positive coefficient favours, set against all others (default: yes, true or 1, else the rarer). */
  positive?: string;
  /** Hold all rows, update once a pass (CAVI), or update once a batch (SVI); auto goes by the size of the data. Default: "auto". */
  fit?: 'auto' | 'in-memory' | 'passes' | 'stochastic';
  /** Scale of a coefficient's prior (default: 5 for tf-idf and topic shares, else 1; on all words, by held-out rows). */
  priorScale?: number;
  /** A word's value: 1 where it occurs, or TF-IDF in rows of unit length. Default: "presence". */
  words?: 'presence' | 'tf-idf';
  /** Keep only this many features, the most telling (default: 500, or all where the method allows). */
  maxFeatures?: number;
  /** "balanced", or weights by label such as "spam=5,ham=1"; probabilities shift to match (default: all 1). */
  classWeights?: string;
  /** Location of a topic model whose shares are to be a text's features (default: its words, as TF-IDF). */
  topicModel?: string;
}

/** `ranking`: ranks items from "winner beats loser" judgements, and picks the next pair to judge. */
export interface RankingSettings {
  kind: 'ranking';
  /** How the posterior is found; exact draws from it, for up to 100 items and 5000 judgements. Default: "quadrature". */
  method?: 'quadrature' | 'mean-field' | 'exact';
  /** A file with a row for each item (column item or id) and its text or columns; scores then follow from those. */
  items?: string;
  /** Hold all rows, update once a pass (CAVI), or update once a batch (SVI); auto goes by the size of the data. Default: "auto". */
  fit?: 'auto' | 'in-memory' | 'passes' | 'stochastic';
  /** Scale of a coefficient's prior (default: 5 for tf-idf and topic shares, else 1; on all words, by held-out rows). */
  priorScale?: number;
  /** A word's value: 1 where it occurs, or TF-IDF in rows of unit length. Default: "tf-idf". */
  words?: 'presence' | 'tf-idf';
  /** Keep only this many features, the most telling (default: 500, or all where the method allows). */
  maxFeatures?: number;
  /** Location of a topic model whose shares are to be a text's features (default: its words, as TF-IDF). */
  topicModel?: string;
}

/** `gp-regression`: sparse Gaussian process that predicts a table's number or count, with an interval. */
export interface GpRegressionSettings {
  kind: 'gp-regression';
  /** The label is a measurement with noise, or a count (see --exposure-column). Default: "gaussian". */
  likelihood?: 'gaussian' | 'poisson';
  /** Inducing points (default: 64 to 256, by the data's size). */
  inducing?: number;
  /** Covariance function. Default: "squared-exponential". */
  kernel?: 'squared-exponential' | 'matern32' | 'matern52';
  /** Learn a length scale for each feature, not one for all. Default: true. */
  ard?: boolean;
}

/** `unigram`: a model of common words, which gives each document's surprise and keywords. */
export interface UnigramSettings {
  kind: 'unigram';
  /** Laplace and delta refine the collapsed fit by mean field, in further passes, and predict no better. Default: "collapsed". */
  inference?: 'collapsed' | 'laplace' | 'delta';
  /** Tokens that the rates remember on an endless stream. Default: 50000000. */
  horizonTokens?: number;
}

/** `flow`: density of a table's rows or of topic shares: novelty, samples, embeddings and super-resolution. */
export interface FlowSettings {
  kind: 'flow';
  /** Flows in the mixture. Default: 4. */
  components?: number;
  /** Layers of each flow; 0 gives a Gaussian mixture. Default: 6. */
  couplings?: number;
  /** Units in each coupling's network. Default: 32. */
  hidden?: number;
  /** The largest step size. Default: 0.01. */
  rate?: number;
  /** Standard deviation of noise added in training, in the input's units (default: where values repeat). */
  jitter?: number;
  /** Add the components one at a time, and then tune them together. Default: false. */
  boost?: boolean;
  /** Location of a trained flow, to be grown by boosting until it has --components. */
  base?: string;
  /** Location of a topic model whose shares are to be a text's coordinates. */
  topicModel?: string;
  /** Comma-separated columns from which scoring estimates and draws the others. */
  given?: string;
  /** The columns are the pixels of an image, row by row, and share one unit: width x height, such as 16x16. */
  image?: string;
  /** Super-resolution: the side, in pixels, of the blocks whose means are given. */
  coarse?: number;
  /** Compression: rebuild a row from this many principal components. */
  componentsKept?: number;
  /** Give each row an embedding of this many numbers, by one compressive flow. */
  embed?: number;
}
