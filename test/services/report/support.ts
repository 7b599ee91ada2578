import { writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, afterEach, expect } from 'vitest';
import { pageOf } from '#services/report/page';
import { gatherReport } from '#services/report/report';
import { loadCheckpoint } from '#shared/checkpoint/load';
import { scratchPaths } from '../../support/cli';
import { writeLines } from '../../support/planted';
import { findTool } from '../../support/tools.js';
import { trainOn } from '../../support/training';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

// A process loads this module once for all its test files, so the folder must outlive the first of them.
export const scratch = scratchPaths((remove) => process.once('exit', remove));

export async function reportAt(location, records = undefined, note = () => undefined) {
  const input = records && { paths: [writeLines(scratch('input.jsonl'), records)], options: {}, note };
  return gatherReport(await loadCheckpoint(location), { title: 'A title', input, threads: 1 });
}

/** Trains briefly, and gathers the report with the same records as its input. */
export async function trainAndReport(records, settings, more = {}) {
  const location = scratch('model');
  const model = await trainOn(records, settings, location, { training: { passes: 2 }, ...more });
  return { location, model, report: await reportAt(location, records) };
}

/**
 * Call at the top of a test file. Gives a function that opens a report from a file, or undefined without Chromium.
 * A test fails if its pages wrote to the console, threw, opened a dialog or asked for any other address.
 */
export async function reportOpener() {
  const executablePath = await findTool('chromium');
  if (!executablePath) return undefined;
  const faults = [];
  let url: string;
  let started: ReturnType<typeof start> | undefined;
  async function start() {
    const browser = await chromium.launch({ executablePath, args: FLAGS });
    const page = await browser.newPage();
    page.on('console', (message) => faults.push(message.text()));
    page.on('pageerror', (error) => faults.push(error.stack));
    page.on('dialog', (dialog) => faults.push(dialog.message()) && dialog.dismiss());
    page.on('request', (request) => request.url().split('#')[0] === url || faults.push(request.url()));
    return { browser, page };
  }
  afterEach(() => expect(faults.splice(0)).toEqual([]));
  afterAll(async () => (await started)?.browser.close());

  return async (report, { width = 1280, colorScheme = 'light', hash = '' } = {}) => {
    started ??= start();
    const { page } = await started;
    const file = scratch('report.html');
    writeFileSync(file, await pageOf(report));
    url = pathToFileURL(file).href;
    await page.setViewportSize({ width, height: 800 });
    await page.emulateMedia({ colorScheme });
    await page.goto(url + hash);
    await page.waitForFunction(() => !document.querySelector('.chart:empty'));
    return page;
  };
}

/** Nothing failed to draw, and the page does not scroll sideways. */
export async function expectSound(page) {
  const { html, overflow } = await page.evaluate(() => ({
    html: document.querySelector('header').outerHTML + document.querySelector('main').outerHTML,
    overflow: document.documentElement.scrollWidth - innerWidth,
  }));
  expect(html.match(/.{0,60}(?:NaN|undefined|Infinity|\[object).{0,20}/)).toBeNull();
  expect(overflow).toBeLessThanOrEqual(0);
}
