// For tests that run a page of the manual as it is written.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { BIN } from './cli.js';

/** The code blocks of docs/NAME.md in one language. */
export function blocksOf(name, language) {
  const page = readFileSync(new URL(`../../docs/${name}.md`, import.meta.url), 'utf8');
  return Array.from(page.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms')), ([, code]) => code);
}

/** Puts the `varistream` command into a folder, and gives a PATH that finds it. */
export function installCommand(folder) {
  const bin = join(folder, 'bin');
  mkdirSync(bin, { recursive: true });
  writeFileSync(join(bin, 'varistream'), `#!/bin/sh\nexec "${process.execPath}" "${BIN}" "$@"\n`, { mode: 0o755 });
  return bin + delimiter + process.env.PATH;
}
