// The `train` command, with a subcommand for each model.
import type { Command } from 'commander';
import { checkpointOptions, trainingOptions } from '../../../shared/config/job.js';
import { inputOptions } from '../../../shared/corpus/options.js';
import type { Model } from '../../../shared/models/model.js';
import { models } from '../../../shared/models/registry.js';
import { addSettingFlags, type Flags, wholeNumber } from '../flags.js';

const checkpointFlags = checkpointOptions.omit({ location: true });

function addModelCommand(train: Command, { kind, summary, options }: Model): void {
  const command = train
    .command(kind)
    .description(summary)
    .argument('<input...>', 'files, folders, or - for standard input')
    .option('--out <location>', 'a directory or s3://bucket/prefix; the same job there is resumed')
    .option('--overwrite', 'replace whatever model is at --out')
    .option('--config <file>', 'a job file; variables and flags take precedence')
    .option('--port <n>', 'serve /metrics, /healthz and /readyz', wholeNumber(0, 65_535))
    .option('--host <address>', 'the address to serve them on (default: 127.0.0.1)');
  const model = addSettingFlags(command, options, 'Model:');
  const training = addSettingFlags(command, trainingOptions, 'Training:');
  const checkpoint = addSettingFlags(command, checkpointFlags, 'Checkpoints:');
  const input = addSettingFlags(command, inputOptions, 'Input:');
  command.action(async (inputs: string[], flags: Flags) => {
    const [{ loadJob }, { runTrain }] = await Promise.all([
      import('../../../shared/config/load.js'),
      import('../run-train.js'),
    ]);
    const job = await loadJob(flags.config as string | undefined, {
      model: { kind, ...model(flags) },
      training: training(flags),
      checkpoint: { location: flags.out, ...checkpoint(flags) },
      input: input(flags),
    });
    await runTrain(job, inputs, flags);
  });
}

export function addTrainCommands(program: Command): void {
  const train = program
    .command('train')
    .description('learn a model from files')
    .usage('<model> <input...> --out <location> [options]');
  for (const model of models) addModelCommand(train, model);
}
