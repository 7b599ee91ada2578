// Joins the compiled modules into a few files in dist/bundle, which the command starts from. Node takes about half a
// millisecond to load a module, on every thread, and `train` needs over five hundred.
import { existsSync, rmSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const DIST = fileURLToPath(new URL('../dist', import.meta.url));
const OUT = join(DIST, 'bundle');
/** The libraries of many small modules that every command loads. The others stay where they are. */
const JOINED = /^(?:zod|apache-arrow|flatbuffers|tslib)(?:\/|$)/;
/** A module that is started by its address: a thread's tasks, or a program. */
const STARTED = /new URL\('(\.[\w./-]+\.js)', import\.meta\.url\)|import\.meta\.url/g;

/** @param {string} file */
const pathOf = (file) => relative(DIST, file).replaceAll(sep, '/');

/**
 * Every module keeps its own address, for the files beside it. One that it starts becomes an entry of the bundle.
 * @type {import('rolldown').Plugin}
 */
const keepAddresses = {
  name: 'keep-addresses',
  transform(code, id) {
    if (!id.startsWith(DIST + sep)) return undefined;
    return code.replace(STARTED, (found, started) => {
      if (!started) return `new URL('../${pathOf(id)}', import.meta.url).href`;
      const entry = resolve(dirname(id), started);
      if (!existsSync(entry)) return found;
      const fileName = pathOf(entry).replaceAll('/', '-');
      if (!entries.has(entry))
        this.emitFile({ type: 'chunk', id: entry, fileName, preserveSignature: 'allow-extension' });
      entries.add(entry);
      return `new URL('./${fileName}', import.meta.url)`;
    });
  },
};
const entries = new Set();

/** @param {string} path From dist. */
const changedMs = (path) => statSync(join(DIST, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const sources = ['build.tsbuildinfo', '../package-lock.json', '../scripts/bundle.js'];
if (changedMs('bundle/main.js') > Math.max(...sources.map(changedMs))) process.exit(0);

rmSync(OUT, { recursive: true, force: true });
await build({
  input: { main: join(DIST, 'services/cli/main.js') },
  platform: 'node',
  external: (id) => /^[@a-z]/.test(id) && !JOINED.test(id),
  plugins: [keepAddresses],
  output: { dir: OUT, format: 'esm', keepNames: true, comments: { legal: true, annotation: false, jsdoc: false } },
});
