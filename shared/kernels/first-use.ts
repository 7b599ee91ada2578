// The program that compiles missing addons on first use. A kernel is called without awaiting, so its caller waits for
// this process, which can run several compilers at once. It prints what went wrong, if anything did.
import { messageOf } from '../errors.js';
import { cacheFolders, packageFolder } from './addons.js';
import { compileAddons } from './compile.js';

try {
  await compileAddons(JSON.parse(process.argv[2]), [...cacheFolders(), packageFolder()]);
} catch (error) {
  process.stdout.write(messageOf(error));
  process.exitCode = 1;
}
