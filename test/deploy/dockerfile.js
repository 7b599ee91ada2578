// Carries out a Dockerfile's steps in folders of this machine, whose own Node and compiler stand in for the base images.
import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { run } from '../support/tools.js';

/** The ignore file must shut out everything, and then list what it lets in. */
function allowedBy(ignoreFile) {
  const [first, ...rest] = readFileSync(ignoreFile, 'utf8').trim().split('\n');
  if (first !== '*' || rest.some((line) => !/^![\w./-]+$/.test(line))) throw new Error(`Cannot follow ${ignoreFile}`);
  return rest.map((line) => line.slice(1));
}

/** Gives the last stage: its `root` folder, `workdir`, `env`, `user`, `entrypoint` and `cmd`. */
export async function buildImage(dockerfile, { context, folder, env }) {
  const allowed = allowedBy(`${dockerfile}.dockerignore`);
  const stages = [];
  for (const line of readFileSync(dockerfile, 'utf8').split('\n')) {
    if (/^(#|$|ARG |EXPOSE )/.test(line)) continue;
    const [instruction, ...words] = line.split(' ');
    const [stage, rest] = [stages.at(-1), words.join(' ')];
    if (instruction === 'FROM') stages.push({ name: words[2], root: join(folder, `stage-${stages.length}`), env: {} });
    else if (instruction === 'WORKDIR') {
      stage.workdir = join(stage.root, rest);
      mkdirSync(stage.workdir, { recursive: true });
    } else if (instruction === 'COPY') {
      const from = words[0].startsWith('--from=') && words.shift().slice('--from='.length);
      const [target, base] = [words.pop(), from ? stages.find(({ name }) => name === from).root : context];
      for (const source of words) {
        if (!from && !allowed.includes(source)) throw new Error(`The ignore file shuts out ${source}`);
        const path = join(stage.workdir, target, target.endsWith('/') ? basename(source) : '');
        cpSync(join(base, source), path, { recursive: true, verbatimSymlinks: true });
      }
    } else if (instruction === 'RUN')
      await run('sh', ['-c', rest], { cwd: stage.workdir, env: { ...env, ...stage.env } });
    else if (instruction === 'ENV') stage.env[rest.split('=')[0]] = rest.slice(rest.indexOf('=') + 1);
    else if (instruction === 'USER') stage.user = rest.split(':').map(Number);
    else if (instruction === 'ENTRYPOINT' || instruction === 'CMD') stage[instruction.toLowerCase()] = JSON.parse(rest);
    else throw new Error(`Cannot follow the instruction ${instruction}`);
  }
  return stages.at(-1);
}
