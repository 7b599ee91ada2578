// The `build-kernels` and `schema` commands.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { availableKernelSets } from '../../../shared/kernels/load.js';
import { printJson, printLines } from '../print.js';

export function addSetupCommands(program: Command): void {
  program
    .command('build-kernels')
    .description('compile the C kernels, where the install could not')
    .action(async () => {
      const script = fileURLToPath(new URL('../../../../scripts/build-kernels.js', import.meta.url));
      if (spawnSync(process.execPath, [script], { stdio: 'inherit' }).status !== 0) process.exitCode = 1;
      else await printLines([`This machine will use the ${availableKernelSets()[0]} kernels.`]);
    });

  program
    .command('schema')
    .description("print the job file's JSON Schema, for editors")
    .action(async () => {
      const { jobJsonSchema } = await import('../../../shared/config/load.js');
      await printJson(jobJsonSchema());
    });
}
