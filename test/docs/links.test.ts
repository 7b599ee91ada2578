// Every relative link in the manual leads to a file, and every #anchor to a heading.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const ROOT = new URL('../../', import.meta.url);
const manual = readdirSync(new URL('docs', ROOT)).filter((name) => name.endsWith('.md'));
const pages = ['README.md', 'demo/README.md', ...manual.map((name) => `docs/${name}`)];

const proseOf = (file: URL) => readFileSync(file, 'utf8').replace(/^ *```.*?^ *```/gms, '');

/** As GitHub makes them: lower case, no punctuation, hyphens for spaces, and a number after a repeated heading. */
function anchorsOf(file: URL): string[] {
  const slugs = Array.from(proseOf(file).matchAll(/^#+ (.*)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/\]\([^)]*\)|[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, i) => {
    const earlier = slugs.slice(0, i).filter((other) => other === slug).length;
    return earlier > 0 ? `${slug}-${earlier}` : slug;
  });
}

function linksOf(file: URL): string[] {
  const text = proseOf(file).replace(/`[^`]*`/g, '');
  return Array.from(text.matchAll(/\]\(([^)\s]+)/g), ([, link]) => link).filter((link) => !/^[a-z]+:/.test(link));
}

function resolves(target: URL): boolean {
  return existsSync(target) && (!target.hash || anchorsOf(target).includes(decodeURIComponent(target.hash.slice(1))));
}

test('every relative link and anchor in the manual resolves', () => {
  const links = pages.flatMap((page) => {
    const file = new URL(page, ROOT);
    return linksOf(file).map((link) => ({ page, link, target: new URL(link, file) }));
  });
  expect(links.length).toBeGreaterThan(pages.length);
  expect(links.filter(({ target }) => !resolves(target)).map(({ page, link }) => `${page}: ${link}`)).toEqual([]);
});
