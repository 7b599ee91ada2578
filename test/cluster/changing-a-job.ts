// Runs docs/changing-a-job.md in one shell, as it is written but for its addresses and its example's version and time.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFailed, onTestFinished, test } from 'vitest';
import { loadCheckpoint, trainedOf, withStore } from '#shared/checkpoint/load';
import { latestVersion } from '#shared/checkpoint/read';
import { listVersions } from '#shared/checkpoint/versions';
import { findModel } from '#shared/models/registry';
import { scratchPaths } from '../support/cli.js';
import { blocksOf, installCommand } from '../support/manual.js';
import { documentsOn, OLD_SUBJECTS } from '../support/subjects.js';
import { startProgram, waitFor } from '../support/tools.js';
import { leastCosine, topicsOf } from '../support/topic-words.js';
import { newTopic, servers } from './servers.js';

const QUICK = {
  VARISTREAM_THREADS: '1',
  VARISTREAM_CHECKPOINT_EVERY_SECONDS: '0.5',
  VARISTREAM_CHECKPOINT_KEEP: '200',
  VARISTREAM_CLUSTER_WARM_UP_DOCUMENTS: '200',
  VARISTREAM_CLUSTER_MAX_WAIT_SECONDS: '0.2',
  VARISTREAM_CLUSTER_IDLE_PASSES: '0',
  VARISTREAM_CLUSTER_LEASE_SECONDS: '4',
};

const wordsOf = (checkpoint) => topicsOf(findModel('lda'), trainedOf(checkpoint));
const textsOf = (length, seed) =>
  documentsOn(OLD_SUBJECTS, length, seed).map(({ text }, i) => ({ text: i % 4 ? text : `please subscribe ${text}` }));

/** `next` runs the page's next block of commands. Its job files are written first. */
function openShell(cwd, adapt) {
  const blocks = (language) => blocksOf('changing-a-job', language).map((code) => adapt(code));
  const env = { ...process.env, ...QUICK, PATH: installCommand(cwd) };
  for (const job of blocks('yaml')) writeFileSync(join(cwd, /^# (.*)/.exec(job)[1]), job);
  const shell = startProgram('bash', ['-e'], { cwd, env, detached: true, stdio: 'pipe' });
  let printed = '';
  shell.child.stdout.on('data', (text) => {
    printed += text;
  });
  onTestFailed(() => console.error(shell.output().slice(-5000)));
  onTestFinished(() => void process.kill(-shell.child.pid, 'SIGKILL'));
  const left = blocks('sh');
  const next = async (edit = (code) => code) => {
    printed = '';
    shell.child.stdin.write(`${edit(left.shift())}echo END-OF-BLOCK\n`);
    await shell.until('the block ended', () => printed.includes('END-OF-BLOCK'));
    return printed;
  };
  return { ...shell, next, left };
}

export function changingAJob() {
  const scratch = scratchPaths();

  test('every procedure of the manual does what it says', async () => {
    const [source, other, root, cwd] = [await newTopic(1), await newTopic(1), servers.s3.location(), scratch()];
    const shell = openShell(cwd, (code) =>
      code
        .replaceAll('s3://models', root)
        .replace(/[\w-]+:9092/, servers.kafka.brokers[0])
        .replace('topic: documents', `topic: ${source.topic}`)
        .replace('topic: articles', `topic: ${other.topic}`),
    );
    const at = (name, use) => withStore(`${root}/${name}`, use);
    /** The first checkpoint that accounts for this many records; none may account for more. */
    const after = (name, records) =>
      waitFor(`${records} records at ${name}`, async () => {
        await sleep(200);
        if (!(await at(name, latestVersion))) return undefined;
        const checkpoint = await loadCheckpoint(`${root}/${name}`);
        const { documents, heldOut, skipped } = checkpoint.counters;
        expect(documents + heldOut + skipped).toBeLessThanOrEqual(records);
        return documents + heldOut + skipped === records && checkpoint;
      });

    writeFileSync(join(cwd, 'archive.jsonl'), textsOf(1500, 1).map(JSON.stringify).join('\n'));
    await shell.next();
    const archive = wordsOf(await loadCheckpoint(`${root}/archive`));
    await source.send(textsOf(300, 2));
    await shell.next();
    const good = await after('news', 300);
    expect(leastCosine(archive, wordsOf(good))).toBeGreaterThan(0.98);

    await source.send(textsOf(200, 3));
    await after('news', 500);
    expect(await shell.next()).toContain(good.version);
    await shell.next((code) => code.replace(/^.*/, `good=${good.version} until=${new Date().toISOString()}`));
    await shell.next();
    await source.send(textsOf(100, 4));
    const rolledBack = await after('news', 600);
    expect(rolledBack.counters.skipped).toBe(200);
    const reasons = async () => (await at('news', listVersions)).map(({ keptAs }) => keptAs);
    expect(await reasons()).toContain('undone');
    await shell.next();
    expect(await reasons()).not.toContain('undone');

    expect(rolledBack.lexicon.terms).toContain('subscribe');
    await shell.next();
    await source.send(textsOf(100, 5));
    expect((await after('news', 700)).lexicon.terms).not.toContain('subscribe');

    // The handover's time is in whole seconds.
    await sleep(1000);
    await shell.next();
    await source.send(textsOf(250, 6));
    const wider = await after('wider', 250);
    expect(wider.job.model).toMatchObject({ topics: 6, maxTopics: 12 });

    await other.send(textsOf(220, 7));
    await shell.next();
    const moved = await after('moved', 220);
    expect([moved.job.model.maxTopics, moved.lexicon.terms.includes('subscribe')]).toEqual([12, false]);
    expect(leastCosine(archive, wordsOf(moved))).toBeGreaterThan(0.95);
    await shell.next();
    expect(await at('wider', (store) => store.list(''))).toEqual([]);

    // Jobs of earlier releases resume in released-jobs.ts, and the Helm command runs in test/helm/kubernetes.test.ts.
    expect(await shell.next()).toMatch(/latest/);
    await other.send(textsOf(30, 8));
    await after('moved', 250);
    expect(shell.left).toEqual([expect.stringMatching(/^helm upgrade/)]);
  });
}
