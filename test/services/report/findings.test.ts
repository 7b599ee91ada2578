// The map, names, groups and the search for the number of topics, in a browser.
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { loadModel } from '#services/library/index';
import { pageOf } from '#services/report/page';
import { gatherReport } from '#services/report/report';
import { mapTopics } from '#services/report/topic-map';
import { loadCheckpoint } from '#shared/checkpoint/load';
import { plantedCorpus, writeLines } from '../../support/planted';
import { trainOn } from '../../support/training';
import { expectSound, reportOpener, scratch, trainAndReport } from './support';

const open = await reportOpener();
const MARKUP = '<img src=x onerror=alert(1)>"#';
const records = plantedCorpus({ documents: 600 }).records.map((each, d) => ({
  ...each,
  side: d === 0 ? 'tiny' : `${MARKUP} ${Number(each.author.slice(7)) % 3}`,
}));
const openTopic = async (page) => Number(await page.locator('.topic-detail h3 .badge').textContent());

test('topics with words in common lie together on the map, landmarks or not', () => {
  const [count, family] = [12, (k) => k % 3];
  const likeliest = Array.from({ length: count }, (_, k) => [family(k), 3 + family(k), 6 + k]);
  const words = new Float64Array(18 * count).map(
    (_, i) => Number(likeliest[i % count].includes(Math.floor(i / count))) / 3,
  );
  const { places, similar } = mapTopics(
    { count, words, shares: new Float64Array(count).fill(1 / count) },
    likeliest,
    [0, 1, 2, 3, 4, 5, 6, 7, 8],
  );
  for (const [k, [x, y]] of places.entries()) {
    const distance = (j) => Math.hypot(x - places[j][0], y - places[j][1]);
    const nearest = [...places.keys()].sort((a, b) => distance(a) - distance(b)).slice(0, 4);
    expect([...nearest, ...similar[k]].map(family)).toEqual(Array(7).fill(family(k)));
  }
});

describe.skipIf(!open)('a report with groups', () => {
  const location = scratch('model');
  let report: Awaited<ReturnType<typeof gatherReport>>;
  beforeAll(async () => {
    await trainOn(records, { kind: 'lda', topics: 5 }, location, { training: { passes: 4 } });
    const checkpoint = await loadCheckpoint(location);
    const candidates = [2, 5, 9].map((topics) => ({ topics, completion: -6 - 1 / topics, coherence: 0.2 }));
    checkpoint.state.meta.topicSearch = { chosen: 5, reason: 'a reason', documents: 500, candidates };
    const input = {
      paths: [writeLines(scratch('input.jsonl'), records)],
      options: {},
      note() {},
      question: { by: 'side' },
    };
    report = await gatherReport(checkpoint, { title: 'A title', input, threads: 1, names: '{4: Given}' });
  });

  test.each([1280, 360])('at %i pixels it shows what compare gives, and a circle opens its topic', async (width) => {
    const page = await open(report, { width });
    await page.locator('.topic-map [href="#topic-3"] circle').click();
    await expect.poll(() => openTopic(page)).toBe(3);
    const wanted = await (await loadModel(location)).compare(records, { by: 'side', topics: [3] });
    const cells = await page.locator('[aria-label="Share by group"] td:not(.interval)').allTextContents();
    const percent = (share) => `${(100 * Number(share.toPrecision(4))).toFixed(1)}%`;
    expect(cells).toEqual(
      wanted.flatMap(({ group, share, lower, upper, tooFew }) => [
        group,
        percent(share),
        tooFew ? 'too few to tell' : `${percent(lower)} to ${percent(upper)}`,
      ]),
    );
    await page.waitForSelector('[aria-label="Groups over time"] polyline');
    expect(await page.locator('#groups tbody tr').count()).toBeGreaterThan(0);
    expect(await page.locator('#search [aria-current] td').first().textContent()).toBe('5');
    await expectSound(page);
  });

  test('a typed name shows everywhere, outlasts a reload, and is saved as a file for --names', async () => {
    const page = await open(report, { hash: '#topic-1' });
    await page.getByLabel('Name this topic').fill(MARKUP);
    for (const place of ['[data-topic="1"] b', '.topic-detail h3 bdi'])
      expect(await page.locator(place).textContent()).toBe(MARKUP);
    await expect.poll(() => page.locator('.topic-map [href="#topic-1"] title').textContent()).toContain(MARKUP);
    await page.reload();
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Save names').click()]);
    const names = scratch(download.suggestedFilename());
    await download.saveAs(names);
    expect(JSON.parse(readFileSync(names, 'utf8'))).toEqual({ 1: MARKUP, 4: 'Given' });
    expect(
      (await gatherReport(await loadCheckpoint(location), { title: '', threads: 1, names })).topics.list[1].name,
    ).toBe(MARKUP);
    await page.evaluate(() => localStorage.clear());
  });

  test("links and names work in a notebook's frame, which has no address and no storage", async () => {
    const page = await open(report);
    await page.goto('about:blank');
    const html = (await pageOf(report)).replaceAll('&', '&amp;').replaceAll('"', '&quot;');
    await page.setContent(
      `<iframe sandbox="allow-scripts allow-downloads" width="1200" height="700" srcdoc="${html}"></iframe>`,
    );
    const frame = page.frameLocator('iframe');
    await frame.locator('.topic-map [href="#topic-2"] circle').click();
    await frame.getByLabel('Name this topic').fill('Typed');
    expect(await frame.locator('.topic-detail h3').textContent()).toBe('2Typed');
  });

  test('of many topics only the 200 largest are shown in full, and any can be opened', async () => {
    const undated = records.map(({ text }) => ({ text }));
    const { report } = await trainAndReport(undated, { kind: 'lda', topics: 400 }, { training: { passes: 1 } });
    const brief = report.topics.list.filter(({ isBrief }) => isBrief);
    expect(brief).toHaveLength(200);
    expect(Math.max(...brief.map((topic) => JSON.stringify(topic).length))).toBeLessThan(1500);
    const page = await open(report, { hash: `#topic-${brief[0].topic}` });
    expect(await page.locator('.word-bars .name').count()).toBe(8);
    expect(await page.locator('.topic-map circle').count()).toBe(400);
    await expectSound(page);
  });
});
