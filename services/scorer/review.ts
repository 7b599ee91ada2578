// What can be said of an input as a whole once its rows are scored: its doubtful labels, and its bags.
import type { Reject } from '../../shared/corpus/parse/parse.js';
import type { Source } from '../../shared/corpus/source/source.js';
import { InputError } from '../../shared/errors.js';
import type { JsonObject } from '../../shared/memory/tensors.js';
import type { Scorer } from './scorer.js';

export interface Suspect {
  id: string;
  source: string;
  line: number;
  label: string;
  /** Of that label; 0 if the model does not know it. */
  probability: number;
  /** The likeliest of the other labels. */
  suggested: string;
  suggestedProbability: number;
}

type Report = (rejects: Reject[]) => void;

/**
 * The `top` rows whose labels the model finds least probable, least first. Under label-noise EP that is the order of
 * the posterior probability that a label was redrawn, which is inversely proportional to it.
 */
export async function listSuspects(scorer: Scorer, source: Source, top: number, report: Report): Promise<Suspect[]> {
  const { model, trained } = scorer;
  const { label: need, target } = model.needs(trained.options);
  if (target)
    throw new InputError(`A ${model.kind} model has no classes. \`varistream report\` shows its most unusual rows.`);
  if (model.groups || need === 'unused') {
    throw new InputError(
      `The rows of this ${model.kind} model have no labels of their own. Train a classifier of rows.`,
    );
  }
  const suspects: Suspect[] = [];
  const keepTop = (): void => {
    suspects.sort((a, b) => a.probability - b.probability).splice(top);
  };
  for await (const { scored, rejects } of scorer.scoreRows(source)) {
    report(rejects);
    for (const { score, id, source: file, line, label } of scored) {
      const chances = new Map(Object.entries(score.probabilities as Record<string, number>));
      const probability = chances.get(label as string) ?? 0;
      if (chances.size > 1) chances.delete(label as string);
      const [suggested, suggestedProbability] = [...chances].reduce((best, next) => (next[1] > best[1] ? next : best));
      suspects.push({ id, source: file, line, label: label as string, probability, suggested, suggestedProbability });
    }
    if (suspects.length > 2 * top) keepTop();
  }
  if (suspects.length === 0) throw new InputError('The input holds no row with a label.');
  keepTop();
  return suspects;
}

/** One result a bag, in order of first appearance. A bag's rows may lie anywhere in the input. */
export async function scoreBags(scorer: Scorer, source: Source, report: Report): Promise<Iterable<JsonObject>> {
  const tally = scorer.model.groups?.(scorer.trained);
  if (!tally)
    throw new InputError(`This ${scorer.model.kind} model has no bags. \`varistream score\` scores its rows.`);
  let bagged = 0;
  for await (const { scored, rejects } of scorer.scoreRows(source)) {
    report(rejects);
    for (const row of scored) {
      if (row.group === undefined) {
        report([{ ...row, position: row.line, reason: 'missing-group', message: 'the record has no bag', record: '' }]);
      } else {
        tally.add(row);
        bagged++;
      }
    }
  }
  if (bagged === 0) throw new InputError('No row of the input names its bag. Name the column with --group-column.');
  return tally.results();
}
