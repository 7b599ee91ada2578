// The `report` command.
import { basename, extname, resolve } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../../../shared/errors.js';
import { type Flags, namesOption } from '../flags.js';
import { addReadingFlags } from '../input-flags.js';
import { printLines } from '../print.js';

type ReportFlags = Flags & { out: string; title?: string; by?: string; independent?: boolean; names?: string };

export function addReportCommands(program: Command): void {
  const command = program
    .command('report')
    .description('write one HTML page that shows what a model learned, and works offline')
    .argument('<location>', 'a directory or s3://bucket/prefix')
    .argument('[input...]', 'files, folders or -: adds typical documents and coherence, or test figures')
    .option('--out <file>', 'the page', 'report.html')
    .option('--title <text>', "the page's heading (default: the location's last part)")
    .option('--by <column>', 'compare the groups in this column of the input')
    .option('--independent', "in that comparison, take an author's documents as unrelated")
    .addOption(namesOption());
  const readingFlags = addReadingFlags(command);

  command.action(async (location: string, paths: string[], flags: ReportFlags) => {
    const { out, by, independent, names, title = basename(resolve(location)) } = flags;
    const { options, threads } = readingFlags(flags);
    // This also keeps `--out *.jsonl` from replacing an input.
    if (!/^\.html?$/i.test(extname(out))) throw new InputError(`--out: ${out} must end in .html.`);
    if (by !== undefined && paths.length === 0)
      throw new InputError('--by names a column of the input. Give the documents too.');
    const question = by === undefined ? undefined : { by, independent };
    const [{ gatherReport }, { pageOf }, { loadCheckpoint }, { writeWhole }, { commandLog }] = await Promise.all([
      import('../../report/report.js'),
      import('../../report/page.js'),
      import('../../../shared/checkpoint/load.js'),
      import('../../scorer/export.js'),
      import('../messages.js'),
    ]);
    const log = commandLog('report');
    const input =
      paths.length > 0 ? { paths, options, question, note: (message: string) => log.info({}, message) } : undefined;
    await writeWhole(
      out,
      await pageOf(await gatherReport(await loadCheckpoint(location), { title, input, threads, names })),
    );
    await printLines([`Open ${resolve(out)} in a browser.`]);
  });
}
