// Commands that score a whole input before they answer.
import type { Command } from 'commander';
import { printableJson } from '../../../shared/printable.js';
import type { Suspect } from '../../scorer/review.js';
import { type Flags, wholeNumber } from '../flags.js';
import { addReadingFlags } from '../input-flags.js';
import { percent, printable, printJson, printLines, write } from '../print.js';
import { readingCommand } from './score.js';

function suspectLines(suspects: Suspect[]): string[] {
  const rows = [
    ['where', 'id', 'label', 'probability', 'suggested', 'probability'],
    ...suspects.map(({ source, line, id, label, probability, suggested, suggestedProbability }) =>
      [`${source}:${line}`, id, label, percent(probability, 1), suggested, percent(suggestedProbability, 1)].map(
        printable,
      ),
    ),
  ];
  const widths = rows[0].map((_, at) => rows.reduce((width, row) => Math.max(width, row[at].length), 0));
  return rows.map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths[at]))
      .join('  ')
      .trimEnd(),
  );
}

const load = () => Promise.all([import('../scoring.js'), import('../../scorer/review.js')]);

export function addReviewCommands(program: Command): void {
  const mislabelled = readingCommand(program, 'mislabelled', 'list the rows whose labels a classifier doubts most')
    .option('--top <n>', 'rows to list', wholeNumber(1, 1_000_000), 20)
    .option('--json', 'print JSON');
  const mislabelledFlags = addReadingFlags(mislabelled);
  mislabelled.action(async (location: string, inputs: string[], flags: Flags) => {
    const [{ withScorer }, { listSuspects }] = await load();
    const run = { purpose: 'evaluate' as const, location, inputs, ...mislabelledFlags(flags) };
    const suspects = await withScorer(run, (scorer, source, report) =>
      listSuspects(scorer, source, flags.top as number, report),
    );
    await (flags.json ? printJson(suspects) : printLines(suspectLines(suspects)));
  });

  const bags = readingCommand(program, 'bags', 'score bags of rows with a gp-bags model: JSON Lines, one line a bag');
  const bagFlags = addReadingFlags(bags);
  bags.action(async (location: string, inputs: string[], flags: Flags) => {
    const [{ withScorer }, { scoreBags }] = await load();
    const results = await withScorer({ purpose: 'score', location, inputs, ...bagFlags(flags) }, scoreBags);
    for (const result of results) await write(`${printableJson(JSON.stringify(result))}\n`);
  });
}
