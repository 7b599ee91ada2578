// Prints the demo corpus as a spreadsheet would export it, for docs/tutorial.md.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { stringify } from 'csv-stringify/sync';

const LAST_YEAR_OF_COLD_WAR = 1991;

const lines = String(gunzipSync(readFileSync(new URL('../demo/sotu.jsonl.gz', import.meta.url))))
  .trim()
  .split('\n');
const rows = lines.map((line) => {
  const { text, author, time, label } = JSON.parse(line);
  const year = Number(time.slice(0, 4));
  return {
    year,
    president: author,
    party: label,
    era: year <= LAST_YEAR_OF_COLD_WAR ? 'Cold War' : 'Since',
    passage: text,
  };
});
process.stdout.write(stringify(rows, { header: true }));
