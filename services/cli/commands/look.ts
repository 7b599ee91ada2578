// Commands that show what a checkpoint holds.
import type { Command } from 'commander';
import { searchLines } from '../../../shared/checkpoint/topic-search.js';
import type { Trained } from '../../../shared/models/model.js';
import type { Names } from '../../scorer/topic-names.js';
import { namesOption, repeated, wholeNumber } from '../flags.js';
import { authorLines, eventLines, personaLines, topicLines } from '../listings.js';
import { factLines, printJson, printLines } from '../print.js';

const count = wholeNumber(1, 1_000_000);
/** The most topics that a terminal is shown unasked. */
const SCREENFULS = 200;

async function loadTrained(location: string): Promise<Trained> {
  const { loadCheckpoint, trainedOf } = await import('../../../shared/checkpoint/load.js');
  return trainedOf(await loadCheckpoint(location));
}

type Naming = { names?: string; json?: boolean };

async function loadNamed(location: string, flags: Naming): Promise<{ trained: Trained; names: Names }> {
  const [trained, { readNames }] = await Promise.all([loadTrained(location), import('../../scorer/topic-names.js')]);
  return { trained, names: await readNames(trained, flags.names) };
}

export function addLookCommands(program: Command): void {
  const command = (name: string, description: string): Command =>
    program.command(name).description(description).argument('<location>', 'a directory or s3://bucket/prefix');

  command('inspect', "show a checkpoint's model, counts and settings")
    .option('--json', 'print JSON')
    .action(async (location: string, flags: { json?: boolean }) => {
      const [{ loadCheckpoint }, { infoOf }] = await Promise.all([
        import('../../../shared/checkpoint/load.js'),
        import('../../scorer/views.js'),
      ]);
      const info = infoOf(await loadCheckpoint(location));
      const { warnings = [], generations: _, search, ...facts } = info;
      const lines = [
        ...factLines(facts),
        ...(search ? searchLines(search) : []),
        ...warnings.map((warning) => `Warning: ${warning}`),
      ];
      await (flags.json ? printJson(info) : printLines(lines));
    });

  command('topics', "list each topic's share and telling words")
    .option('--top <n>', 'words for each topic', count, 10)
    .option('--at <time>', 'as they are at this time')
    .option('--largest <n>', `only the n largest topics (default: all, or on a terminal ${SCREENFULS})`, count)
    .addOption(namesOption())
    .option('--json', 'print JSON')
    .action(async (location: string, flags: Naming & { top: number; at?: string; largest?: number }) => {
      const { listTopics, timeOf } = await import('../../scorer/views.js');
      const { trained, names } = await loadNamed(location, flags);
      const all = listTopics(trained, flags.top, flags.at === undefined ? undefined : timeOf(flags.at), names);
      const isCut = !flags.largest && !flags.json && process.stdout.isTTY && all.length > SCREENFULS;
      const largest = isCut ? SCREENFULS : flags.largest;
      const topics = largest ? all.toSorted((a, b) => b.share - a.share).slice(0, largest) : all;
      const rest = isCut
        ? [`These are the largest of ${all.length} topics. A pipe, such as | grep WORD, gets all.`]
        : [];
      await (flags.json ? printJson(topics) : printLines([...topicLines(topics), ...rest]));
    });

  command('events', 'list births, changes of meaning and retirements of topics, and floods')
    .addOption(namesOption())
    .option('--json', 'print JSON')
    .action(async (location: string, flags: Naming) => {
      const [{ loadCheckpoint, trainedOf }, { listEvents }, { readNames }] = await Promise.all([
        import('../../../shared/checkpoint/load.js'),
        import('../../scorer/views.js'),
        import('../../scorer/topic-names.js'),
      ]);
      const checkpoint = await loadCheckpoint(location);
      const events = listEvents(checkpoint, await readNames(trainedOf(checkpoint), flags.names));
      await (flags.json ? printJson(events) : printLines(eventLines(events)));
    });

  command('personas', "list each persona's authors, and its leading topics over time")
    .option('--top <n>', 'topics for each period', count, 3)
    .option('--authors <n>', 'authors for each persona', count, 8)
    .option('--periods <n>', 'periods for each persona', count, 4)
    .addOption(namesOption())
    .option('--json', 'print JSON')
    .action(async (location: string, flags: Naming & { top: number; authors: number; periods: number }) => {
      const [{ listTopics }, { listPersonas }] = await Promise.all([
        import('../../scorer/views.js'),
        import('../../scorer/personas.js'),
      ]);
      const { trained, names } = await loadNamed(location, flags);
      const personas = listPersonas(trained, { ...flags, topics: flags.top });
      await (flags.json
        ? printJson(personas)
        : printLines(personaLines(personas, listTopics(trained, 10, undefined, names))));
    });

  command('authors', "list each author's personas, most prolific first")
    .option('--top <n>', 'authors to list (default: all)', count)
    .option('--json', 'print JSON')
    .action(async (location: string, flags: { top?: number; json?: boolean }) => {
      const { listAuthors } = await import('../../scorer/personas.js');
      const authors = listAuthors(await loadTrained(location)).slice(0, flags.top);
      await (flags.json ? printJson(authors) : printLines(authorLines(authors)));
    });

  command('export', 'write a table as .csv, .parquet or .arrow')
    .argument('<table>', 'topics; or, where the model has them, shares, personas, authors, search or samples')
    .requiredOption('--out <file>', 'the file; its ending gives the format')
    .option('--at <time>', 'rows for this time; may be repeated', repeated)
    .option('--rows <n>', 'samples to draw (default: 1000)', count)
    .action(async (location: string, name: string, flags: { out: string; at?: string[]; rows?: number }) => {
      const [{ tableOf, timeOf }, { writeTable }] = await Promise.all([
        import('../../scorer/views.js'),
        import('../../scorer/export.js'),
      ]);
      await writeTable(tableOf(await loadTrained(location), name, flags.at?.map(timeOf), flags.rows), flags.out);
    });
}
