import { beforeAll, describe, expect, test } from 'vitest';
import { gridOf } from '#services/report/tables';
import { sum } from '#shared/math/shares';
import { labelledTable } from '../../support/labelled';
import { plantedCorpus, wordOf } from '../../support/planted';
import { expectSound, reportOpener, trainAndReport } from './support';

const open = await reportOpener();

const MARKUP = '</script><!--<img src=x onerror=alert(1)>&amp;';
const texts = (page, selector) => page.locator(selector).allTextContents();
const shownWords = (page) => texts(page, '.word-bars .name');
const listed = async (page) => (await texts(page, '.topic .badge')).map(Number);
const openTopic = async (page) => Number(await page.locator('.topic-detail h3 .badge').textContent());
const termsOf = ({ words, tellingWords = words }) => tellingWords.map(({ term }) => term);
type Made = Awaited<ReturnType<typeof trainAndReport>>;

describe.skipIf(!open)('topics and personas', () => {
  let made: Made;
  beforeAll(async () => {
    const records = plantedCorpus({ documents: 500 }).records.map(({ id, author, time, text }) => ({
      id: id + MARKUP,
      author: [author + MARKUP],
      time,
      tokens: [MARKUP, MARKUP, MARKUP, ...text.split(' ')],
    }));
    const input = { maxDocumentShare: 1 };
    made = await trainAndReport(records, { kind: 'dapper', topics: 5, personas: 3 }, { input });
  });

  test('each topic has the number, share and words that the topics command gives', async () => {
    const page = await open(made.report);
    for (const topic of made.model.topics({ top: 15 })) {
      await page.click(`[data-topic="${topic.topic}"]`);
      expect(await openTopic(page)).toBe(topic.topic);
      expect(await shownWords(page)).toEqual(termsOf(topic));
      const share = Number.parseFloat(await page.locator('.topic[aria-current] .number').textContent());
      expect(Math.abs(share - 100 * topic.share)).toBeLessThan(0.06);
    }
  });

  test('the relevance slider ranks as the whole vocabulary would', async () => {
    const page = await open(made.report, { hash: '#topic-2' });
    const shares = made.model.topics().map(({ share }) => share);
    const rows = made.model.table('topics');
    for (const lambda of [0.6, 0.2]) {
      const relevance = (row) => {
        const overall = sum(shares.map((share, k) => share * row[`topic_${k}`]));
        return lambda * Math.log(row.topic_2) + (1 - lambda) * Math.log(row.topic_2 / overall);
      };
      await page.getByLabel('Relevance').fill(String(10 * lambda));
      const shown = (await shownWords(page)).map((term) => relevance(rows.find((row) => row.term === term)));
      const best = rows.map(relevance).sort((a, b) => b - a);
      expect(shown).toEqual(best.slice(0, 15).map((value) => expect.closeTo(value, 2)));
    }
  });

  test('search and order change the list', async () => {
    const page = await open(made.report);
    const { list } = made.report.topics;
    const growth = ({ band }) => band.rate.at(-1) - band.rate[0];
    const sizes = {
      'By number': ({ topic }) => -topic,
      Coherent: ({ coherence }) => coherence,
      Rising: growth,
      Falling: (topic) => -growth(topic),
      Largest: ({ share }) => share,
    };
    for (const [name, size] of Object.entries(sizes)) {
      await page.getByLabel('Order of topics').selectOption(name);
      expect(await listed(page)).toEqual(list.toSorted((a, b) => size(b) - size(a)).map(({ topic }) => topic));
    }
    const word = termsOf(list[3]).find((term) => term !== MARKUP);
    await page.getByLabel('Search for a word').fill(word.toUpperCase());
    expect(await texts(page, '[data-topic="3"] mark')).toEqual([word]);
    await page.getByLabel('Search for a word').fill('4');
    expect(await listed(page)).toEqual([4]);
    await page.getByLabel('Search for a word').fill('absent(');
    expect(await listed(page)).toEqual([]);
  });

  test('the keyboard reaches the list, the slider and the chart', async () => {
    const page = await open(made.report);
    const order = await listed(page);
    await page.getByLabel('Order of topics').focus();
    for (const key of ['Tab', 'ArrowDown', 'ArrowDown', 'ArrowUp', 'Tab']) await page.keyboard.press(key);
    expect(await page.locator(':focus').getAttribute('aria-label')).toBe('Name this topic');
    for (const key of ['Tab', 'Tab', 'End', 'ArrowLeft']) await page.keyboard.press(key);
    expect(await openTopic(page)).toBe(order[1]);
    expect(await texts(page, '.slider b')).toEqual(['λ = 0.9']);
    await page.waitForSelector('.topic-detail .chart svg');
    for (const key of ['Tab', 'End', 'ArrowLeft']) await page.keyboard.press(key);
    const rate = Number((100 * made.report.topics.list[order[1]].band.rate[6]).toPrecision(3));
    expect(await page.locator('.topic-detail .tip').textContent()).toMatch(new RegExp(`^2006.*trend${rate}% \\(`));
  });

  test("a persona's chart reads out under the pointer, and its legend opens the topic", async () => {
    const page = await open(made.report);
    await page.click('nav >> text=Personas');
    await page.getByLabel('Leading topics of persona 1').hover();
    expect(await texts(page, '#personas .tip > b')).toEqual([expect.stringMatching(/^200\d/)]);
    const { topic } = made.report.personas.list[0].topics[1];
    for (let again = 0; again < 2; again++) {
      await page.click(`[data-topic="${(topic + 1) % 5}"]`);
      await page.locator('#personas .topic-link').nth(1).click();
      await expect.poll(() => openTopic(page)).toBe(topic);
    }
  });

  test('a table pages, sorts and searches', async () => {
    const page = await open(made.report);
    const documents = async () => (await texts(page, '#authors td:nth-child(2)')).map(Number);
    const all = made.model.table('authors').map((row) => row.documents);
    expect(await documents()).toEqual(all.sort((a, b) => b - a).slice(0, 15));
    await page.click('#authors >> text=Show more');
    await page.locator('#authors th >> text=documents').dblclick();
    expect(await documents()).toEqual(all.reverse());
    await page.getByLabel('Search authors').fill('Author 17');
    expect(await texts(page, '#authors td.text')).toEqual([`author 17${MARKUP}`]);
  });

  test('markup in a word, author, id, document or title shows as text', async () => {
    const { topic } = made.model.topics({ top: 15 }).find((each) => termsOf(each).includes(MARKUP));
    const page = await open({ ...made.report, title: MARKUP }, { hash: `#topic-${topic}` });
    for (const place of ['h1', '.word-bars', 'blockquote p', 'blockquote footer', '.tag', '#authors td'])
      expect((await texts(page, place)).join(), place).toContain(MARKUP);
    expect(await page.locator('img').count()).toBe(0);
  });

  test('a dark phone gets light text, and charts that fit', async () => {
    const page = await open(made.report, { width: 320, colorScheme: 'dark' });
    await expectSound(page);
    const [ink, paper] = await page.evaluate(() => {
      const { color, backgroundColor } = getComputedStyle(document.body);
      return [color, backgroundColor].map((rgb) => Number(rgb.match(/\d+/)[0]));
    });
    expect(ink - paper).toBeGreaterThan(150);
  });
});

describe.skipIf(!open)('drifting words', () => {
  const [early, late] = [wordOf(900), wordOf(901)];
  let made: Made;
  beforeAll(async () => {
    const records = plantedCorpus({ documents: 500, topics: 2 }).records.map((record, d) => ({
      ...record,
      text: record.text + ` ${d < 250 ? early : late}`.repeat(6),
    }));
    made = await trainAndReport(records, { kind: 'cdtm', topics: 2, drift: 1 }, { input: { maxDocumentShare: 1 } });
  });

  test('the time slider gives the words of topics --at', async () => {
    const page = await open(made.report, { hash: '#topic-0' });
    const { driftTimes } = made.report.topics;
    const seen = [];
    for (const step of [1, driftTimes.length, 0]) {
      await page.getByRole('slider', { name: 'Time' }).fill(String(step));
      const at = step === 0 ? undefined : new Date(driftTimes[step - 1]);
      seen.push(await shownWords(page));
      expect(seen.at(-1)).toEqual(termsOf(made.model.topics({ top: 15, at })[0]));
    }
    expect(seen[0]).not.toEqual(seen[1]);
  });

  test('the planted words lead the paths, and any word can be drawn or dropped', async () => {
    const page = await open(made.report);
    const paths = page.getByLabel('Words over time').locator('polyline');
    expect(await texts(page, '.chips .note + .chip')).toEqual([late, early]);
    const before = await paths.count();
    await page.locator('.word-bars [aria-pressed=false]').first().click();
    await paths.nth(before).waitFor({ state: 'attached' });
    await page.locator('.chips .chip').first().press('Enter');
    expect(await texts(page, '.chip[aria-pressed=false]:focus')).toEqual([late]);
    await expect.poll(() => paths.count()).toBe(before);
  });
});

describe.skipIf(!open)('a classifier', () => {
  test('shows its figures, confusion, reliability and features, with markup as text', async () => {
    const records = labelledTable(['plain', MARKUP], 400).map(({ east, ...rest }) => ({
      [`${MARKUP}x`]: east,
      ...rest,
    }));
    const { model, report } = await trainAndReport(records, { kind: 'gpc', inducing: 12, ard: true });
    const { error, confusion } = await model.evaluate(records);
    const page = await open(report, { width: 320 });
    await expectSound(page);
    expect((await texts(page, '#quality dd'))[0]).toBe(`${(100 * error).toFixed(1)}%`);
    expect((await texts(page, '.confusion tbody tr:first-child > *')).slice(0, 3)).toEqual(
      [MARKUP, confusion[MARKUP][MARKUP], confusion[MARKUP].plain ?? 0].map(String),
    );
    expect(await page.getByLabel('Reliability diagram').locator('circle').count()).toBe(
      report.classes.reliability.filter(({ rows }) => rows >= 5).length,
    );
    expect(await texts(page, '#features .name')).toEqual(Object.keys(model.info.details.lengthScales));
    expect(await texts(page, '#features .name')).toContain(`${MARKUP}x`);
  });
});

describe.skipIf(!open)('a report draws', () => {
  test('for one author, one day and two topics', async () => {
    const { records } = plantedCorpus({ documents: 60, years: 1, authors: 1 });
    const { report } = await trainAndReport(records, { kind: 'dapper', topics: 2 });
    expect(report.topics.trend).toBeUndefined();
    await expectSound(await open(report));
  });

  test('for 200 topics, of which only the open one is drawn in full', async () => {
    const { records } = plantedCorpus({ documents: 200, years: 1 });
    const { report } = await trainAndReport(records, { kind: 'lda', topics: 200 }, { training: { passes: 1 } });
    const page = await open(report, { hash: '#topic-199' });
    await expectSound(page);
    expect(await page.locator('.topic').count()).toBe(200);
    expect(await page.locator('.topic[aria-current] .badge').textContent()).toBe('199');
    expect(await page.locator('.word-bars li').count()).toBe(15);
  });
});

describe.skipIf(!open)('tables with a picture', () => {
  let made: Made;
  beforeAll(async () => {
    made = await trainAndReport(plantedCorpus({ documents: 300, years: 1 }).records, { kind: 'ctm', topics: 6 });
  });

  test("the pairs and the map give the correlations table's values", async () => {
    const page = await open(made.report);
    const rows = made.model.table('correlations');
    const read = async (pair) => {
      const [a, b] = (await pair.locator('.badge').allTextContents()).map(Number);
      const shown = Number((await pair.locator('b').textContent()).replace('−', '-'));
      expect(Math.abs(shown - rows[a][`topic_${b}`])).toBeLessThan(0.006);
      return { a, b, shown };
    };
    const closest = Math.max(...rows.flatMap((row, a) => rows.slice(0, a).map((_, b) => row[`topic_${b}`])));
    expect((await read(page.locator('li.topic-pair').first())).shown).toBeCloseTo(closest, 1);
    const [map, readout] = [page.getByLabel('Map of correlations'), page.locator('div.topic-pair')];
    const { order } = made.report.correlations;
    await map.click({ position: { x: 2, y: 2 } });
    for (const key of ['ArrowRight', 'ArrowRight', 'ArrowDown']) await map.press(key);
    expect(await read(readout)).toMatchObject({ a: order[1], b: order[2] });
  });

  test('estimates are drawn to one scale, which an intercept does not stretch', async () => {
    const column = (name, values) => ({ name, kind: typeof values[0] === 'string' ? 'text' : 'number', values });
    const columns = [
      column('feature', ['(intercept)', MARKUP, 'doubtful']),
      column('mean', [-50, 2, 0]),
      column('lower', [-51, 1, -1]),
      column('upper', [-49, 3, 1]),
      column('inclusion', [Number.NaN, 0.97, 0.2]),
    ];
    const page = await open({ ...made.report, tables: [gridOf('coefficients', { columns })], positive: MARKUP });
    await expectSound(page);
    const places = (mark) => page.locator(mark).evaluateAll((marks) => marks.map(({ style }) => style.left));
    expect(await places('.interval .dot')).toEqual(['75%', '25%']);
    expect(await places('.interval .span')).toEqual(['0%', '50%', '0%']);
    expect(await texts(page, '#coefficients tbody tr:nth-child(2) td')).toEqual([MARKUP, '', '2', '1', '3', '97%']);
    expect(await texts(page, '#coefficients > .note b')).toEqual([MARKUP]);
  });
});
