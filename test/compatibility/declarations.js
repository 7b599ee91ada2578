// The library's types, read from the compiler's declaration files, whose layout is regular.
import { readFileSync } from 'node:fs';

const NAMED = /^(?:export )?(?:declare )?(?:abstract )?(?:interface|type|class|function|const) (\w+)/;

function statementsOf(url) {
  return readFileSync(url, 'utf8')
    .replace(/\/\*\*[\s\S]*?\*\//g, '')
    .split(/\n(?=[a-z])/)
    .map((statement) => statement.trim());
}

/** The names that a file's `import {…} from` or `export {…} from` statements bring, each with its file. */
function namesFrom(url) {
  return statementsOf(url).flatMap((statement) => {
    const [, names, path] = /^(?:import|export)(?: type)? {(.*)} from '(\..*)\.js'/.exec(statement) ?? [];
    const from = path && new URL(`${path}.d.ts`, url);
    return names?.split(',').map((name) => [name.trim().replace(/^type /, ''), from]) ?? [];
  });
}

/** A line for each exported declaration, each member of an interface, and each type that those mention. */
export function declarationLines(entry) {
  const [lines, seen] = [[], new Set()];
  function visit(name, url) {
    if (seen.has(`${url} ${name}`)) return;
    seen.add(`${url} ${name}`);
    const statements = statementsOf(url).filter((statement) => NAMED.exec(statement)?.[1] === name);
    const imported = namesFrom(url).find(([other]) => other === name);
    if (imported) visit(...imported);
    for (const statement of statements) {
      const bare = statement.replace(/^(export )?(declare )?/, '');
      const [head, ...members] = /^(interface|class)/.test(bare) ? bare.slice(0, -1).split(/\n {4}(?=[\w[])/) : [bare];
      lines.push(head, ...members.map((member) => `${name}.${member}`));
      for (const [mentioned] of bare.matchAll(/\b[A-Z]\w+/g)) visit(mentioned, url);
    }
  }
  for (const [name, url] of namesFrom(entry)) {
    lines.push(`export ${name}`);
    visit(name, url);
  }
  return lines.map((line) => line.replace(/\s+/g, ' ').trim());
}

/** The reverse: a declaration file from the lines of a snapshot. */
export function declarationsOf(promises) {
  const lines = promises.flatMap((line) => /^library: (.*)/.exec(line)?.[1] ?? []);
  const statements = lines.filter((line) => NAMED.test(line));
  const declared = statements.map((statement) => {
    const [, name] = NAMED.exec(statement);
    const members = lines.filter((line) => line.startsWith(`${name}.`)).map((line) => line.slice(name.length + 1));
    return `export declare ${statement}${statement.endsWith('{') ? `\n${members.join('\n')}\n}` : ''}`;
  });
  return `${declared.join('\n')}\n`;
}
