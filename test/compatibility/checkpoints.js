// Checkpoints as earlier releases wrote them, each beside a few documents and the scores that they got.
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { train } from '#services/library/index';

const FOLDER = fileURLToPath(new URL('fixtures', import.meta.url));
const [TRAINED_ON, SCORED] = [300, 6];

const spread = (items, count) => items.filter((_, i) => i % Math.ceil(items.length / count) === 0);

export const nameOf = ({ name }) => name.toLowerCase().replace(/\W+/g, '-');

/** Each has a `location`, the `kind` of its model, `documents` and their `scores`. */
export function keptCheckpoints() {
  return (existsSync(FOLDER) ? readdirSync(FOLDER) : []).map((name) => {
    const location = join(FOLDER, name);
    return { name, location, ...JSON.parse(readFileSync(join(location, 'expected.json'), 'utf8')) };
  });
}

function trainCase({ model, input, records }, out) {
  const documents = spread(records(), TRAINED_ON);
  return train({ model, input, documents, out, training: { passes: 3, threads: 1 }, onWarning: () => undefined });
}

export async function keepCheckpoint(conformanceCase) {
  const [out, location] = [mkdtempSync(join(tmpdir(), 'varistream-fixture-')), join(FOLDER, nameOf(conformanceCase))];
  try {
    const model = await trainCase(conformanceCase, out);
    const documents = spread(conformanceCase.records().slice(1), SCORED);
    const expected = { kind: model.info.model, documents, scores: await model.score(documents) };
    for (const path of ['latest', `checkpoints/${model.info.version}`]) {
      cpSync(join(out, path), join(location, path), { recursive: true });
    }
    writeFileSync(join(location, 'expected.json'), `${JSON.stringify(expected)}\n`);
  } finally {
    rmSync(out, { recursive: true, force: true });
  }
}
