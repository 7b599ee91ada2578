// The `trend` and `drift` commands.
import { type Command, Option } from 'commander';
import { z } from 'zod';
import { trainingOptions } from '../../../shared/config/job.js';
import { inputOptions } from '../../../shared/corpus/options.js';
import { InputError } from '../../../shared/errors.js';
import { SMOOTHNESSES } from '../../../shared/math/state-space.js';
import { parseDuration } from '../../trend/units.js';
import { addSettingFlags, addTopic, checkFlags, type Flags, namesOption, repeated, wholeNumber } from '../flags.js';
import { printJson, printLines, write } from '../print.js';

const trendOptions = z.strictObject({
  countColumn: z.string().optional().describe('column of a table with counts or outcomes (default: count, else rows)'),
  exposureColumn: z.string().optional().describe('column with what each count is out of (default: exposure, else 1)'),
  likelihood: z
    .enum(['poisson', 'bernoulli'])
    .optional()
    .describe('counts, or successes in trials; topics default to bernoulli, the rest to poisson'),
  bins: z.int().min(2).max(10_000).optional().describe('most time points to fit (default: 200 for events, else 500)'),
  until: z.string().optional().describe("end of the forecast (default: a tenth of the data's span ahead)"),
  smoothness: z.number().optional().describe('Matérn order: 0.5, 1.5 or 2.5 (default: learned)'),
  length: z.string().optional().describe('time scale, such as 10y, 30d, 6h, 5min or 30s (default: learned)'),
  variance: z.number().min(1e-6).max(100).optional().describe('variance of the log rate (default: learned)'),
  noise: z.number().min(0).max(25).optional().describe('further variance at each time point (default: learned)'),
  baseRate: z.number().positive().optional().describe('the rate expected far from any data (default: the overall one)'),
  ...trainingOptions.pick({ threads: true, maxRejectShare: true }).shape,
});

const trendInput = inputOptions.omit({
  labelColumn: true,
  weightColumn: true,
  exposureColumn: true,
  includeColumns: true,
  excludeColumns: true,
  categoryColumns: true,
  phrases: true,
  vocabulary: true,
  maxTerms: true,
  minDocuments: true,
  maxDocumentShare: true,
});

function addTrend(program: Command): void {
  const command = program
    .command('trend')
    .description("a word's, a topic's or a dated series' rate over time, with a credible band and a forecast")
    .argument('<source...>', "files, folders or -; for topics, a model's location, alone or before them")
    .option('--word <word>', 'count this word in the text; may be repeated', repeated)
    .option('--topic <n>', "a model's topic; may be repeated (default: all)", addTopic)
    .addOption(namesOption())
    .option('--json', 'print JSON')
    .addOption(new Option('--csv', 'print CSV').conflicts('json'));
  const pickTrend = addSettingFlags(command, trendOptions, 'Trend:');
  const pickInput = addSettingFlags(command, trendInput, 'Input:');

  command.action(async (sources: string[], flags: Flags & { word?: string[]; topic?: number[] }) => {
    const {
      until,
      smoothness: order,
      length: duration,
      variance,
      noise,
      baseRate,
      ...rest
    } = checkFlags(trendOptions, pickTrend(flags));
    const smoothness = SMOOTHNESSES.find((each) => each === order);
    if (smoothness !== order) throw new InputError('--smoothness: give 0.5, 1.5 or 2.5.');
    const length = duration === undefined ? undefined : parseDuration(duration);
    if (length !== undefined && !(length > 0))
      throw new InputError('--length: give an amount and a unit, such as 10y or 30d.');
    const [{ findTrends }, show, { timeOf }, { commandLog }] = await Promise.all([
      import('../../trend/trend.js'),
      import('../../trend/show.js'),
      import('../../scorer/views.js'),
      import('../messages.js'),
    ]);
    const log = commandLog('trend');
    const trends = await findTrends({
      ...rest,
      sources,
      names: flags.names as string | undefined,
      words: flags.word ?? [],
      topics: flags.topic ?? [],
      options: checkFlags(trendInput, pickInput(flags)),
      settings: {
        smoothness,
        length,
        variance,
        noise,
        baseRate,
        until: until === undefined ? undefined : timeOf(until),
      },
      note: (message) => log.info({}, message),
    });
    if (flags.json) await printJson(trends.map(show.trendJson));
    else if (flags.csv) await write(show.trendsCsv(trends));
    else await printLines(trends.flatMap((trend) => ['', ...show.trendLines(trend)]).slice(1));
  });
}

function addDrift(program: Command): void {
  program
    .command('drift')
    .description("list the words that rise and fall fastest in a cdtm model's topics")
    .argument('<location>', 'a directory or s3://bucket/prefix')
    .option('--topic <n>', 'may be repeated (default: all)', addTopic)
    .option('--from <time>', 'default: the start of the timeline')
    .option('--to <time>', 'default: the end of the timeline')
    .option('--top <n>', 'words each way', wholeNumber(1, 10_000), 10)
    .addOption(namesOption())
    .option('--json', 'print JSON')
    .action(
      async (
        location: string,
        flags: { topic?: number[]; from?: string; to?: string; top: number; names?: string; json?: boolean },
      ) => {
        const [{ findDrift }, { driftLines }, { loadCheckpoint, trainedOf }, { timeOf }, { readNames }] =
          await Promise.all([
            import('../../trend/moving-words.js'),
            import('../../trend/show.js'),
            import('../../../shared/checkpoint/load.js'),
            import('../../scorer/views.js'),
            import('../../scorer/topic-names.js'),
          ]);
        const [from, to] = [flags.from, flags.to].map((time) => (time === undefined ? undefined : timeOf(time)));
        const checkpoint = await loadCheckpoint(location);
        const drift = findDrift(checkpoint, {
          names: await readNames(trainedOf(checkpoint), flags.names),
          from,
          to,
          top: flags.top,
          topics: flags.topic ?? [],
        });
        await (flags.json ? printJson(drift) : printLines(driftLines(drift)));
      },
    );
}

export function addTrendCommands(program: Command): void {
  addTrend(program);
  addDrift(program);
}
