// The command line: every command, in the order of `--help`.
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { addClusterCommands } from './commands/cluster.js';
import { addCompareCommands } from './commands/compare.js';
import { addExplainCommands } from './commands/explain.js';
import { addLookCommands } from './commands/look.js';
import { addMaintenanceCommands } from './commands/maintain.js';
import { addReportCommands } from './commands/report.js';
import { addReviewCommands } from './commands/review.js';
import { addScoreCommands } from './commands/score.js';
import { addServeCommands } from './commands/serve.js';
import { addSetupCommands } from './commands/setup.js';
import { addTrainCommands } from './commands/train.js';
import { addTrendCommands } from './commands/trend.js';

export function createProgram(): Command {
  const { version, description } = createRequire(import.meta.url)('../../../package.json') as Record<string, string>;
  const program = new Command('varistream')
    .description(description)
    .version(version)
    .enablePositionalOptions()
    .exitOverride();
  const groups = [
    addTrainCommands,
    addScoreCommands,
    addCompareCommands,
    addReviewCommands,
    addLookCommands,
    addTrendCommands,
    addExplainCommands,
    addReportCommands,
    addServeCommands,
    addClusterCommands,
    addMaintenanceCommands,
    addSetupCommands,
  ];
  for (const add of groups) add(program);
  return program;
}
