// The `build-kernels` and `schema` commands.

import type { Command } from 'commander';
import { messageOf, RunError } from '../../../shared/errors.js';
import {
  addonsOf,
  cacheFolders,
  type NativeSet,
  PROBE,
  packageFolder,
  SET_FLAGS,
} from '../../../shared/kernels/addons.js';
import { runnableKernelSets } from '../../../shared/kernels/load.js';
import { printJson, printLines } from '../print.js';

export function addSetupCommands(program: Command): void {
  program
    .command('build-kernels')
    .description('compile the C kernels for every processor, as an image without a compiler needs')
    .action(async () => {
      const { compileAddons } = await import('../../../shared/kernels/compile.js');
      const sets = process.arch === 'x64' ? (Object.keys(SET_FLAGS) as NativeSet[]) : (['portable'] as const);
      const addons = [PROBE, ...sets.flatMap(addonsOf)];
      const folder = await compileAddons(addons, [packageFolder(), ...cacheFolders()]).catch((error) => {
        throw new RunError(`The C kernels were not built: ${messageOf(error)}.`);
      });
      await printLines([`They are in ${folder}.`, `This machine will use the ${runnableKernelSets()[0]} kernels.`]);
    });

  program
    .command('schema')
    .description("print the job file's JSON Schema, for editors")
    .action(async () => {
      const { jobJsonSchema } = await import('../../../shared/config/load.js');
      await printJson(jobJsonSchema());
    });
}
