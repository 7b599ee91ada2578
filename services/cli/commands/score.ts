// The `score` and `evaluate` commands.
import type { Command } from 'commander';
import { InputError } from '../../../shared/errors.js';
import type { Flags } from '../flags.js';
import { addReadingFlags } from '../input-flags.js';
import { factLines, printJson, printLines, write } from '../print.js';

export function readingCommand(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .argument('<location>', 'a directory or s3://bucket/prefix')
    .argument('<input...>', 'files, folders, or - for standard input');
}

export function addScoreCommands(program: Command): void {
  const score = readingCommand(program, 'score', 'score rows: JSON Lines or a table, a row for each, in input order')
    .option('--out <file>', 'write a table: .csv, .parquet or .arrow')
    .option('--keep-columns <names>', 'comma-separated columns of the input to copy into that table');
  const scoreFlags = addReadingFlags(score);
  score.action(async (location: string, inputs: string[], flags: Flags & { out?: string; keepColumns?: string }) => {
    const { out, keepColumns } = flags;
    if (out !== undefined) {
      const { scoreIntoTable } = await import('../score-into-table.js');
      return scoreIntoTable({ location, inputs, ...scoreFlags(flags) }, out, keepColumns);
    }
    if (keepColumns !== undefined) throw new InputError('--keep-columns is for a table. Name its file with --out.');
    const { withScorer } = await import('../scoring.js');
    await withScorer({ purpose: 'score', location, inputs, ...scoreFlags(flags) }, async (scorer, source, report) => {
      for await (const { lines, rejects } of scorer.scoreToLines(source)) {
        report(rejects);
        await write(lines);
      }
    });
  });

  const evaluate = readingCommand(program, 'evaluate', "measure a model's quality on rows it has not seen").option(
    '--json',
    'print JSON',
  );
  const evaluateFlags = addReadingFlags(evaluate);
  evaluate.action(async (location: string, inputs: string[], flags: Flags) => {
    const { withScorer } = await import('../scoring.js');
    const run = { purpose: 'evaluate' as const, location, inputs, ...evaluateFlags(flags) };
    const figures = await withScorer(run, (scorer, source, report) => scorer.evaluate(source, report));
    await (flags.json ? printJson(figures) : printLines(factLines(figures)));
  });
}
