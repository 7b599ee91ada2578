// The page's entry point, which draws a section for each part of the data.
import type { Report } from '../data.js';
import { correlationsSection } from './correlations.js';
import { h, own } from './dom.js';
import { eventsSection } from './events.js';
import { capitalised, compact, count } from './format.js';
import { gridSection } from './grid.js';
import { groupsSection } from './groups.js';
import { note, type Section, tiles } from './parts.js';
import { personasSection } from './personas.js';
import { qualitySection, relevanceSection } from './quality.js';
import { searchSection } from './search.js';
import { mapSection } from './topic-map.js';
import { topicsSection } from './topics.js';
import { trainingSection } from './training.js';
import { unusualSection } from './unusual.js';

function sectionsOf(report: Report): Section[] {
  const { topics, groups, search, events, personas, correlations, relevance, tables, positive, training } = report;
  return [
    topics ? topicsSection(topics, report) : qualitySection(report),
    topics && mapSection(topics),
    topics && groups && groupsSection(groups, topics.list),
    topics && events && eventsSection(events, topics.list),
    topics && personas && personasSection(personas, topics.list),
    topics && correlations && correlationsSection(correlations, topics.list),
    report.unusual && unusualSection(report.unusual),
    relevance && relevanceSection(relevance),
    ...tables.map((table) => gridSection(table, positive)),
    search && searchSection(search),
    trainingSection(training),
  ].filter((section) => section !== undefined);
}

function header({ title, model, summary, done, counts, input }: Report): HTMLElement {
  const rejected = input?.rejected ?? 0;
  return h(
    'header',
    {},
    h(
      'div',
      {},
      h('h1', {}, own(title), h('span', { class: 'badge' }, model)),
      note(capitalised(summary), !done && ' · training had not finished'),
      rejected > 0 && note(`Rows of the input that could not be read: ${count(rejected)}.`),
    ),
    tiles(counts.map(({ name, value }) => ({ name, value: compact(value) }))),
  );
}

// In a notebook the page has no address of its own, so a link within it would load the notebook's.
if (location.protocol === 'about:') {
  addEventListener('click', (event) => {
    const hash = (event.target as Element).closest('a')?.getAttribute('href');
    if (!hash?.startsWith('#')) return;
    event.preventDefault();
    document.getElementById(hash.slice(1))?.scrollIntoView();
  });
}

const report: Report = JSON.parse(document.getElementById('data')?.textContent ?? '');
const sections = sectionsOf(report);
document.title = `${report.title} · varistream`;
document.body.append(
  header(report),
  h(
    'nav',
    { 'aria-label': 'Sections' },
    sections.map(({ id, title }) => h('a', { href: `#${id}` }, title)),
  ),
  h(
    'main',
    {},
    report.warnings.map((warning) => h('p', { class: 'warning' }, warning)),
    sections.map(({ id, title, lead, body }) => h('section', { id }, h('h2', {}, title), lead && note(lead), body)),
  ),
);
