#!/usr/bin/env node
// Starts from the bundle (scripts/bundle.js), unless the compiler has run since that was made.
import { statSync } from 'node:fs';

const [bundle, compiled] = ['bundle/main.js', 'build.tsbuildinfo'].map((file) =>
  statSync(new URL(`../dist/${file}`, import.meta.url), { throwIfNoEntry: false }),
);
const isFresh = bundle && bundle.mtimeMs >= (compiled?.mtimeMs ?? 0);
await import(isFresh ? '../dist/bundle/main.js' : '../dist/services/cli/main.js');
