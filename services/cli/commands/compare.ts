// The `compare` command.
import type { Command } from 'commander';
import { addTopic, type Flags, namesOption, wholeNumber } from '../flags.js';
import { addReadingFlags } from '../input-flags.js';
import { comparisonLines } from '../listings.js';
import { printJson, printLines } from '../print.js';
import { readingCommand } from './score.js';

type CompareFlags = Flags & {
  by: string;
  topic?: number[];
  overTime?: boolean;
  periods?: number;
  independent?: boolean;
  names?: string;
};

export function addCompareCommands(program: Command): void {
  const command = readingCommand(
    program,
    'compare',
    "each topic's share in each group of documents, with 95% intervals",
  )
    .requiredOption('--by <column>', "the column with each document's group")
    .option('--topic <n>', 'may be repeated (default: all)', addTopic)
    .option('--over-time', 'for each calendar period')
    .option('--periods <n>', 'over time, in at most this many periods (default: 20)', wholeNumber(1, 1000))
    .option('--independent', "take an author's documents as unrelated")
    .addOption(namesOption())
    .option('--json', 'print JSON');
  const readingFlags = addReadingFlags(command);

  command.action(async (location: string, inputs: string[], flags: CompareFlags) => {
    const [
      { withScorer },
      { compare, DEFAULT_PERIODS, liveTopics, planComparison },
      { readNames },
      { listTopics },
      { commandLog },
    ] = await Promise.all([
      import('../scoring.js'),
      import('../../scorer/compare.js'),
      import('../../scorer/topic-names.js'),
      import('../../scorer/views.js'),
      import('../messages.js'),
    ]);
    const { by, independent, periods = flags.overTime ? DEFAULT_PERIODS : undefined } = flags;
    const question = { by, periods, independent };
    const run = { location, inputs, ...readingFlags(flags) };
    await withScorer(
      { ...run, purpose: 'score', plan: (usual) => planComparison(usual, question) },
      async (scorer, source, report) => {
        const [topics, names] = [liveTopics(scorer, flags.topic), await readNames(scorer.trained, flags.names)];
        const comparison = await compare(scorer, source, { ...question, topics }, report);
        const shares = comparison.results(names);
        for (const note of comparison.notes()) commandLog('compare').info({}, note);
        await (flags.json
          ? printJson(shares)
          : printLines(comparisonLines(shares, listTopics(scorer.trained, 10, undefined, names))));
      },
    );
  });
}
