// The public API as one promise a line. An addition only adds lines; a removal or a change takes one away.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';
import { createProgram } from '#services/cli/program';
import * as library from '#services/library/index';
import { ScorerMetrics } from '#services/scorer/server/metrics';
import { openApiDocument } from '#services/scorer/server/openapi';
import { StreamScoresMetrics } from '#services/scorer/stream/metrics';
import { jobJsonSchema } from '#shared/config/load';
import * as metrics from '#shared/telemetry/metrics';
import { declarationLines } from './declarations.js';
import { implies } from './shape.js';

export const SNAPSHOT = new URL('api.txt', import.meta.url);

const urlOf = (path) => new URL(`../../${path}`, import.meta.url);
const read = (path) => readFileSync(urlOf(path), 'utf8');
const LIMITS = [
  'const',
  'default',
  'minimum',
  'maximum',
  'exclusiveMinimum',
  'exclusiveMaximum',
  'pattern',
  'maxItems',
];

function schemaLines(path, schema) {
  const { type = [], properties = {}, required = [], anyOf = [], items } = schema;
  const limits = LIMITS.filter((key) => key in schema && Math.abs(schema[key]) !== Number.MAX_SAFE_INTEGER);
  const facts = [[type].flat().join('|'), ...limits.map((key) => `${key}=${JSON.stringify(schema[key])}`)];
  if (required.length > 0) facts.push(`requires=${required}`);
  return [
    ...(anyOf.length > 0 && limits.length === 0 ? [] : [[path, ...facts].filter(Boolean).join(' ')]),
    ...(schema.enum ?? []).map((choice) => `${path} takes ${choice}`),
    ...anyOf.flatMap((branch) => schemaLines(path, branch)),
    // A number that has come to take a word too keeps the line that it had.
    ...anyOf
      .filter(({ type }) => type === 'integer' && Number.isInteger(schema.default))
      .flatMap((branch) => schemaLines(path, { ...branch, default: schema.default })),
    ...(items ? schemaLines(`${path}[]`, items) : []),
    ...Object.entries(properties).flatMap(([key, inner]) => schemaLines(`${path}.${key}`, inner)),
  ];
}

function valueLines(path, value) {
  const isMap = value?.constructor === Object && Object.keys(value).length > 0;
  if (!isMap) return [`${path} = ${JSON.stringify(value)}`];
  return Object.entries(value).flatMap(([key, inner]) => valueLines(`${path}.${key}`, inner));
}

function commandLines(command, parents = []) {
  const path = [...parents, command.name()].join(' ');
  const operands = command.registeredArguments.map(
    ({ required, variadic }) => `${required ? 'ARG' : '[ARG]'}${variadic ? '...' : ''}`,
  );
  const flags = command.options.flatMap(
    ({ long, short, required, mandatory, defaultValue, envVar, argChoices = [] }) => {
      const facts = [required && 'VALUE', short, mandatory && 'required', envVar];
      if (defaultValue !== undefined) facts.push(`default=${JSON.stringify(defaultValue)}`);
      return [[long, ...facts].filter(Boolean).join(' '), ...argChoices.map((choice) => `${long} takes ${choice}`)];
    },
  );
  return [
    [path, ...operands].join(' '),
    ...flags.map((flag) => `${path} ${flag}`),
    ...command.commands.flatMap((inner) => commandLines(inner, [path])),
  ];
}

function jobLines() {
  const { model, ...sections } = jobJsonSchema().properties;
  return [
    ...model.anyOf.flatMap((options) => schemaLines(`model(${options.properties.kind.const})`, options)),
    ...Object.entries(sections).flatMap(([name, section]) => schemaLines(name, section)),
  ];
}

function httpLines() {
  const { paths, components } = openApiDocument(true);
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { responses }]) =>
      Object.keys(responses).map((status) => `${method.toUpperCase()} ${path} ${status}`),
    ),
  );
  return [...routes, ...Object.entries(components.schemas).flatMap(([name, schema]) => schemaLines(name, schema))];
}

function metricLines() {
  const { Telemetry, ...groups } = metrics;
  const isClass = (make) => String(make).startsWith('class');
  const scorer = (telemetry) => new ScorerMetrics(telemetry).watch({}, () => 0);
  return [...Object.values(groups), scorer, StreamScoresMetrics].flatMap((Make) => {
    const telemetry = new Telemetry('train');
    if (isClass(Make)) new Make(telemetry);
    else Make(telemetry);
    return telemetry.registry.getMetricsAsArray().map(({ name, type, labelNames }) => `${name}{${labelNames}} ${type}`);
  });
}

function helmLines() {
  // `job` is the job file, which has lines of its own.
  const { job: _, ...values } = JSON.parse(read('helm/varistream/values.schema.json')).properties;
  return [
    ...Object.entries(values).flatMap(([name, schema]) => schemaLines(name, schema)),
    ...Object.entries(parse(read('helm/varistream/values.yaml'))).flatMap(([name, value]) => valueLines(name, value)),
  ];
}

/** Members of the exported classes, and the exported functions' signatures. */
function pythonLines() {
  const folder = 'shared/python/varistream/';
  const sources = readdirSync(urlOf(folder)).filter((file) => file.endsWith('.py'));
  const blocks = sources.flatMap((file) => read(folder + file).split(/\n(?=class |def )/));
  const exported = ['__init__.py', 'sklearn.py'].flatMap((file) =>
    /__all__ = \[([^\]]*)\]/.exec(read(folder + file))[1].match(/\w+/g),
  );
  return exported.flatMap((name) => {
    const block = blocks.find((each) => new RegExp(`^(class|def) ${name}\\b`).test(each));
    if (block.startsWith('def')) return /^def ([\s\S]*?):\n/.exec(block)[1].replace(/\s+/g, ' ');
    const joined = block.replace(/\(\n {8}(self.*)\n {4}\)/g, '($1)');
    const members = [...joined.matchAll(/^ {4}(?:def ((?:[a-z]|__init__).*):|([a-z]\w*: .*))$/gm)];
    return [name, ...members.map(([, method, field]) => `${name}.${method ?? field}`)];
  });
}

function outputLines() {
  const program = fileURLToPath(new URL('outputs.js', import.meta.url));
  return execFileSync(process.execPath, [program], { encoding: 'utf8', stdio: 'pipe' }).trim().split('\n');
}

export function apiLines() {
  const { bin, exports } = JSON.parse(read('package.json'));
  const areas = {
    package: [
      ...Object.keys(bin).map((name) => `bin ${name}`),
      ...Object.keys(exports).map((path) => `exports ${path}`),
    ],
    library: [...Object.keys(library).map((name) => `value ${name}`), ...declarationLines(urlOf(exports['.'].types))],
    command: commandLines(createProgram()),
    job: jobLines(),
    http: httpLines(),
    metric: metricLines(),
    alert: parse(read('deploy/alerts.yaml')).groups[0].rules.map(({ alert }) => alert),
    helm: helmLines(),
    python: pythonLines(),
    output: outputLines(),
  };
  return Object.entries(areas).flatMap(([area, lines]) => [...new Set(lines)].sort().map((line) => `${area}: ${line}`));
}

export function readPromises(file) {
  return readFileSync(file, 'utf8').trim().split('\n');
}

/** The promises that `lines` no longer keep. An output that was null or empty may since have gained a value. */
export function brokenPromises(promises, lines) {
  const kept = new Set(lines);
  const isFilled = (promise) => promise.startsWith('output: ') && lines.some((line) => implies(line, promise));
  return promises.filter((promise) => !kept.has(promise) && !isFilled(promise));
}
