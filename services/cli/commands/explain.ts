// Commands that print what a linear model or a ranking has learned.
import type { Command } from 'commander';
import { suggest } from '../../../shared/config/settings.js';
import { InputError } from '../../../shared/errors.js';
import type { Model } from '../../library/model.js';
import { wholeNumber } from '../flags.js';
import { printable, printJson, printLines } from '../print.js';

type Row = Record<string, string | number | Date | null>;

const count = wholeNumber(1, 1_000_000);
const SHOWN_COEFFICIENTS = 20;
const SHOWN_A_CLASS = 10;
const MAX_NAME_WIDTH = 48;

async function open(location: string): Promise<Model> {
  return (await import('../../library/model.js')).loadModel(location);
}

/** Text to the left and numbers to the right, under the columns' names. */
function tableLines(rows: Row[]): string[] {
  const columns = Object.keys(rows[0] ?? {}).map((name) => {
    const values = rows.map((row) => row[name]);
    const isText = typeof values[0] === 'string';
    const isCount = ['rank', 'wins', 'losses'].includes(name) && values.every(Number.isInteger);
    const show = (value: Row[string]): string => {
      if (typeof value !== 'number') return printable(String(value ?? ''));
      return ['unit', 'gain'].includes(name) ? String(Number(value.toPrecision(3))) : value.toFixed(isCount ? 0 : 3);
    };
    const cells = [name, ...values.map(show)];
    const width = cells.reduce((widest, cell) => Math.max(widest, Math.min(cell.length, MAX_NAME_WIDTH)), 0);
    return cells.map((cell) => (isText ? cell.padEnd(width) : cell.padStart(width)));
  });
  return (columns[0] ?? []).map((_, line) =>
    columns
      .map((cells) => cells[line])
      .join('  ')
      .trimEnd(),
  );
}

function print(rows: Row[], json: boolean | undefined, heading: string[] = []): Promise<void> {
  return json ? printJson(rows) : printLines([...heading, ...tableLines(rows)]);
}

type CoefficientFlags = { top?: number; group?: string; label?: string; json?: boolean };

/** The features that speak most surely for each class. */
function printByClass({ table, info }: Model, { label, top, json }: CoefficientFlags): Promise<void> {
  const all = table('coefficients');
  if (label !== undefined && !info.labels.includes(label))
    throw new InputError(`There is no class ${JSON.stringify(label)}. ${suggest(label, info.labels)}`);
  const most = top ?? (label === undefined ? SHOWN_A_CLASS : SHOWN_COEFFICIENTS);
  const byLabel = new Map((label === undefined ? info.labels : [label]).map((name): [unknown, Row[]] => [name, []]));
  for (const row of all) {
    const own = byLabel.get(row.label);
    if (own && own.length < most) own.push(row);
  }
  const [{ length }] = byLabel.values();
  const heading = `${length} of ${info.details.featureCount} features a class. A positive mean favours the class.`;
  return print([...byLabel.values()].flat(), json, [heading]);
}

export function addExplainCommands(program: Command): void {
  const command = (name: string, description: string): Command =>
    program.command(name).description(description).argument('<location>', 'a directory or s3://bucket/prefix');

  command('coefficients', 'list the words or features that matter most, with 95% credible intervals')
    .option(
      '--top <n>',
      `features to list (default: ${SHOWN_COEFFICIENTS}, ${SHOWN_A_CLASS} a class, or all that sparse-logistic includes)`,
      count,
    )
    .option('--group <name>', "one group's own coefficients, in a hierarchical model")
    .option('--label <name>', "one class's coefficients, in a multinomial model (default: each class's)")
    .option('--json', 'print JSON')
    .action(async (location: string, flags: CoefficientFlags) => {
      const model = await open(location);
      const { table, info } = model;
      const { details } = info;
      if (details.classes !== undefined && flags.group === undefined) return printByClass(model, flags);
      if (flags.label !== undefined)
        throw new InputError(`--label is for a multinomial model, and this one is ${info.model}. Leave it out.`);
      const { group, top = (details.included as number | undefined) ?? SHOWN_COEFFICIENTS } = flags;
      const rows = group === undefined ? table('coefficients') : table('groups').filter((row) => row.group === group);
      if (rows.length === 0)
        throw new InputError(
          `There is no group ${JSON.stringify(group)}. \`varistream export\` writes the table of groups.`,
        );
      const isClassifier = details.positive !== undefined;
      const shown = rows.slice(0, top + Number(isClassifier));
      const effect = isClassifier ? `favours ${JSON.stringify(details.positive)}` : "raises an item's score";
      const heading = `${shown.length - Number(isClassifier)} of ${details.featureCount} features. A positive mean ${effect}.`;
      await print(shown, flags.json, [heading]);
    });

  command('rank', "list a ranking's items, best first")
    .option('--top <n>', 'items to list (default: all)', count)
    .option('--json', 'print JSON')
    .action(async (location: string, flags: { top?: number; json?: boolean }) => {
      await print((await open(location)).table('items').slice(0, flags.top), flags.json);
    });

  command('next-pair', 'name the pair of items whose judgement would teach a ranking most')
    .option('--top <n>', 'pairs to list', wholeNumber(1, 100), 1)
    .option('--json', 'print JSON')
    .action(async (location: string, flags: { top: number; json?: boolean }) => {
      await print((await open(location)).table('pairs').slice(0, flags.top), flags.json);
    });
}
