// What each release left behind, as record.js wrote it with that release's own code.
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync, gzipSync } from 'node:zlib';

export const RELEASES = fileURLToPath(new URL('releases', import.meta.url));

export const releaseNames = () => readdirSync(RELEASES);

export const fixturesOf = (release) => join(RELEASES, release, 'fixtures');

export function writePacked(file, value) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, gzipSync(JSON.stringify(value), { level: 9 }));
}

export const readPacked = (file) => JSON.parse(gunzipSync(readFileSync(file)));

/** Every release's jobs of one kind: `local` or `cluster`. */
export function releasedJobs(kind) {
  return releaseNames().flatMap((release) => {
    const folder = join(fixturesOf(release), kind);
    return readdirSync(folder).map((file) => ({
      name: `${file.replace('.json.gz', '')} of ${release}`,
      read: () => readPacked(join(folder, file)),
    }));
  });
}

function filesIn(folder) {
  return readdirSync(folder, { recursive: true })
    .filter((path) => statSync(join(folder, path)).isFile())
    .sort();
}

/** A folder's files in base 64, by path. */
export function packFolder(folder) {
  return Object.fromEntries(filesIn(folder).map((path) => [path, readFileSync(join(folder, path), 'base64')]));
}

export function unpackFolder(files, folder) {
  for (const [path, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), bytes, 'base64');
  }
}

/** Of every name and byte in the folders. */
export function digestOf(folders) {
  const hash = createHash('sha256');
  for (const folder of folders) hash.update(JSON.stringify(packFolder(folder)));
  return hash.digest('hex');
}
