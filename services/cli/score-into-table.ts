// `score --out`.
import { stat } from 'node:fs/promises';
import { splitList } from '../../shared/corpus/options.js';
import { InputError } from '../../shared/errors.js';
import { encoderOf, writeWhole } from '../scorer/export.js';
import { scoreTables, type TablePart } from '../scorer/score-table.js';
import { type ScoringRun, withScorer } from './scoring.js';

async function refuseInput(out: string, inputs: string[]): Promise<void> {
  const [target, ...sources] = await Promise.all([out, ...inputs].map((path) => stat(path).catch(() => undefined)));
  if (target && sources.some((source) => source?.ino === target.ino && source.dev === target.dev))
    throw new InputError(`--out: ${out} is the input, and would be replaced. Choose another name.`);
}

export async function scoreIntoTable(
  run: Omit<ScoringRun, 'purpose'>,
  out: string,
  keepColumns?: string,
): Promise<void> {
  const encode = encoderOf(out);
  await refuseInput(out, run.inputs);
  // The table has the id anyway.
  const isId = (name: string): boolean => name === 'id' && (run.options.idColumn ?? name) === name;
  const kept = [...new Set(splitList(keepColumns))].filter((name) => !isId(name));
  const plan: ScoringRun['plan'] = (usual) => ({ ...usual, kept: { columns: kept, flag: '--keep-columns' } });
  await withScorer({ ...run, purpose: 'score', plan }, (scorer, source, report) => {
    async function* parts(): AsyncGenerator<TablePart> {
      for await (const part of scorer.map(source, (task) => scorer.tasks.scoreToTable({ ...task, kept }))) {
        report(part.rejects);
        yield part;
      }
    }
    return writeWhole(out, encode(scoreTables(parts(), kept, !/\.csv$/i.test(out))));
  });
}
