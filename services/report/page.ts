// One HTML file with its data, style and script inside. Users' text is only ever in the JSON.
import { createHash } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import type { Report } from './data.js';
import { STYLE } from './style.js';

const BROWSER = new URL('./compiled/browser/', import.meta.url);

/** The browser's modules are compiled to CommonJS, which these few lines can link. */
async function linkScript(): Promise<string> {
  const names = (await readdir(BROWSER)).filter((name) => name.endsWith('.js')).sort();
  const modules = await Promise.all(
    names.map(async (name) => `'./${name}'(exports) {\n${await readFile(new URL(name, BROWSER), 'utf8')}},`),
  );
  const script = `const modules = {\n${modules.join('\n')}\n}, loaded = {};
function require(name) {
  if (!loaded[name]) modules[name](loaded[name] = {});
  return loaded[name];
}
require('./main.js');`;
  // A browser turns CRLF into LF before it checks the hash.
  return script.replaceAll('\r\n', '\n');
}

function hashOf(source: string): string {
  return `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
}

export async function pageOf(report: Report): Promise<string> {
  const script = await linkScript();
  const policy = `default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(STYLE)}; img-src data:; base-uri 'none'`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>varistream report</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
</head>
<body>
<noscript>This report draws itself with JavaScript. It makes no network request.</noscript>
<script type="application/json" id="data">${JSON.stringify(report).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>
`;
}
