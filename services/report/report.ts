// Chooses a report's sections by what the model offers: topics, tables and figures, never its name.

import { describeEvent } from '../../shared/checkpoint/events.js';
import type { Loaded } from '../../shared/checkpoint/load.js';
import { InputError } from '../../shared/errors.js';
import type { Reliability } from '../../shared/models/classify/figures.js';
import type { Table } from '../../shared/models/model.js';
import { Pool } from '../../shared/threads/pool.js';
import { liveTopics } from '../scorer/compare.js';
import { column } from '../scorer/personas.js';
import type { ModelInfo } from '../scorer/results.js';
import { Scorer } from '../scorer/scorer.js';
import { readNames } from '../scorer/topic-names.js';
import { infoOf, listEvents } from '../scorer/views.js';
import { spread } from '../trend/show.js';
import { type Confusion, classesOf, relevanceOf } from './classes.js';
import { correlationsOf } from './correlations.js';
import type { Report, Training } from './data.js';
import { type Overview, overviewOf } from './overview.js';
import { personasOf } from './personas.js';
import { type Input, surveyFigures, surveyTopics, type Tasks } from './survey.js';
import { gridOf } from './tables.js';
import * as tasks from './tasks.js';
import { topicsOf } from './topics.js';

const MOST_CURVE_POINTS = 300;

const inPlace: Tasks = {
  surveyTopics: async (task) => tasks.surveyTopics(task),
  surveyUnusual: async (task) => tasks.surveyUnusual(task),
  fitBand: async (series) => tasks.fitBand(series),
};

function countsOf(info: ModelInfo): Report['counts'] {
  const { details, terms, documents, tokens, passes, done } = info;
  const rows = terms > 0 ? 'documents' : 'rows';
  // The counters add up over passes, so only whole passes tell the size of the corpus.
  const learned =
    done && passes > 0 && documents % passes === 0
      ? { [rows]: documents / passes, words: tokens / passes, passes }
      : { [`${rows} seen`]: documents, 'words seen': tokens };
  const counts = {
    topics: details.topics,
    personas: details.personas,
    classes: info.labels.length,
    features: terms === 0 && details.featureCount,
    items: details.items,
    // Other models keep items, bags or groups among the authors.
    authors: details.personas && info.authors,
    terms,
    ...learned,
  };
  return Object.entries(counts).flatMap(([name, value]) =>
    typeof value === 'number' && value > 0 ? { name, value } : [],
  );
}

function trainingOf({ history, job }: Loaded, info: ModelInfo): Training {
  const { options, seed, version, createdAt, kernels, step, documents, tokens, heldOut, skipped, heldOutScore } = info;
  const { lengthScales: _, ...learned } = info.details;
  const totals = { steps: step, rowsInAllPasses: documents, wordsInAllPasses: tokens || undefined, heldOut, skipped };
  const points = history.filter(({ heldOutScore }) => Number.isFinite(heldOutScore));
  return {
    curve: spread(points, MOST_CURVE_POINTS).map(({ documents, seconds, heldOutScore }) => ({
      documents,
      seconds,
      score: heldOutScore,
    })),
    isHeldOut: heldOut > 0,
    groups: [
      { title: 'Settings', facts: { ...options, seed, heldOutShare: job.heldOutShare, ...job.input } },
      { title: 'Model', facts: learned },
      {
        title: 'Checkpoint',
        facts: { version, createdAt, kernels, ...totals, heldOutScore: heldOutScore ?? undefined },
      },
    ],
  };
}

async function topicParts(
  scorer: Scorer,
  overview: Overview,
  info: ModelInfo,
  tasks: Tasks,
  input?: Input,
): Promise<Partial<Report>> {
  const survey = input && (await surveyTopics(scorer, overview, input, tasks));
  const events = listEvents({ ...scorer.checkpoint, createdAt: info.createdAt }).map((event) => ({
    kind: event.kind,
    time: Date.parse(event.time),
    documents: event.documents,
    topic: event.topic,
    documentTime: event.documentTime === undefined ? undefined : Date.parse(event.documentTime),
    text: describeEvent(event),
  }));
  return {
    input: survey?.counted,
    topics: await topicsOf(scorer.checkpoint, overview, info.details, tasks, survey),
    groups: survey?.groups,
    search: info.search,
    ...(events.length > 0 && { events }),
  };
}

async function figureParts(scorer: Scorer, input: Input, tasks: Tasks): Promise<Partial<Report>> {
  const survey = await surveyFigures(scorer, input, tasks);
  const { confusion, reliability, ...figures } = survey.figures;
  const classes = confusion ? classesOf(confusion as Confusion, reliability as Reliability | undefined) : undefined;
  const rater = survey.unusual.length > 0 ? scorer.model.unusual : undefined;
  const unusual = rater && { name: rater.name, lead: rater.lead, rows: survey.unusual };
  return { input: survey.counted, figures, classes, ...(unusual && { unusual }) };
}

/** A model may lack a table under some of its settings, and says so with an input error. */
function offeredTables({ model, trained }: Scorer): Map<string, Table> {
  const tables = new Map<string, Table>();
  for (const [name, make] of Object.entries(model.tables ?? {})) {
    try {
      const table = make(trained, []);
      if (table.columns[0]?.values.length > 0) tables.set(name, table);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
  return tables;
}

/** Tables that have no section of their own are listed as they are. */
function tableParts(scorer: Scorer, detailed: number[] = []): Pick<Report, 'tables' | 'personas' | 'correlations'> {
  const tables = offeredTables(scorer);
  const take = (name: string): Table | undefined => {
    const table = scorer.model.topics && tables.get(name);
    if (table) tables.delete(name);
    return table;
  };
  take('shares');
  const personas = tables.has('authors') && take('personas') ? personasOf(scorer.trained) : undefined;
  const pairs = take('correlations');
  return {
    personas,
    correlations: pairs && pairs.columns[0].values.length > 1 ? correlationsOf(pairs, detailed) : undefined,
    tables: Array.from(tables, ([name, table]) =>
      gridOf(name, table, personas && name === 'authors' ? column<number>(table, 'documents') : undefined),
    ),
  };
}

export interface ReportRequest {
  title: string;
  input?: Input;
  threads?: number;
  /** The file of topics' names. */
  names?: string;
}

export async function gatherReport(
  checkpoint: Loaded,
  { title, input, threads, names }: ReportRequest,
): Promise<Report> {
  const info = infoOf(checkpoint);
  const { lengthScales, positive } = info.details;
  const pool = threads === 1 ? undefined : new Pool(threads);
  try {
    const scorer = new Scorer(checkpoint, pool);
    const remote = pool?.remote<typeof tasks>(new URL('./tasks.js', import.meta.url)) ?? inPlace;
    if (input?.question) liveTopics(scorer);
    const named = await readNames(scorer.trained, names);
    const overview = scorer.model.topics && overviewOf(scorer.trained, named);
    const parts = overview
      ? await topicParts(scorer, overview, info, remote, input)
      : input && (await figureParts(scorer, input, remote));
    return {
      title,
      model: info.model,
      id: `${info.createdAt} ${info.checksum}`,
      summary: scorer.model.summary,
      done: info.done,
      counts: countsOf(info),
      ...parts,
      ...tableParts(scorer, overview?.detailed),
      positive: typeof positive === 'string' ? positive : undefined,
      warnings: scorer.model.warnings?.(scorer.trained) ?? [],
      relevance: lengthScales ? relevanceOf(lengthScales as Record<string, number>) : undefined,
      training: trainingOf(checkpoint, info),
    };
  } finally {
    await pool?.close();
  }
}
