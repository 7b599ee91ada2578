// Builds a job from its file, variables and flags, and names whatever is wrong with it.
import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import { codeOf, InputError, messageOf } from '../errors.js';
import { findModel, models } from '../models/registry.js';
import { type Assignment, readEnvironment } from './environment.js';
import { type Job, jobSections } from './job.js';
import { decodeSettings } from './mapping.js';
import { joinWords, type Setting, settingsOf, suggest } from './settings.js';

type Fields = Record<string, unknown>;

/** Shaped like a job file. Undefined values are ignored. */
export type Overrides = Record<string, unknown>;

function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

async function readJobFile(file: string): Promise<Fields> {
  const bytes = await readFile(file).catch((error) => {
    throw new InputError(`Cannot read the job file ${file} (${codeOf(error) ?? messageOf(error)}).`);
  });
  const text = decodeSettings(bytes);
  const { parseDocument } = await import('yaml');
  const document = parseDocument(text);
  // The parser's own message quotes the line, which may hold a password.
  const [error] = document.errors;
  if (error)
    throw new InputError(`${file}, line ${error.linePos?.[0].line ?? '?'}, is not valid YAML (${error.code}).`);
  let contents: unknown;
  try {
    contents = document.toJS() ?? {};
  } catch {
    throw new InputError(
      `${file} has an alias (*name) that cannot be resolved. Put quotes around a value that starts with *.`,
    );
  }
  if (!isFields(contents))
    throw new InputError(`${file} must hold keys and values, such as "model: { kind: dapper }".`);
  return contents;
}

function assignmentsOf(layer: Fields, originOf: (section: string, key: string) => string): Assignment[] {
  return Object.entries(layer)
    .flatMap(([name, value]): Omit<Assignment, 'origin'>[] => {
      if (name === 'model' && typeof value === 'string') return [{ section: name, key: 'kind', value }];
      if (!isFields(value)) return [{ section: '', key: name, value }];
      return Object.entries(value).map(([key, inner]) => ({ section: name, key, value: inner }));
    })
    .filter(({ value }) => value !== undefined && value !== null)
    .map((each) => ({ ...each, origin: originOf(each.section, each.key) }));
}

function jobSchema(kind: string): z.ZodObject {
  const options = findModel(kind).options as unknown as z.ZodObject;
  return jobSections.extend({ model: options.safeExtend({ kind: z.literal(kind) }) });
}

/** The JSON Schema of a job file, for editors. */
export function jobJsonSchema(): object {
  const model = z.union(models.map(({ kind }) => jobSchema(kind).shape.model));
  return z.toJSONSchema(jobSections.extend({ model }), { io: 'input', unrepresentable: 'any' });
}

function sectionsOf(schema: z.ZodObject): Map<string, Setting[]> {
  const sections = new Map([['', settingsOf(schema.pick({ name: true }))]]);
  for (const [name, section] of Object.entries(schema.shape))
    if (name !== 'name') sections.set(name, settingsOf(section));
  return sections;
}

const dotted = (section: string, key: string): string => [section, key].filter(Boolean).join('.');

/** An object that holds settings of its own becomes an assignment for each. */
function unnest(assignment: Assignment, sections: Map<string, Setting[]>): Assignment[] {
  const { section, key, value, origin } = assignment;
  if (!sections.get(section)?.some((setting) => setting.key.startsWith(`${key}.`))) return [assignment];
  if (!isFields(value)) throw new InputError(`${origin} must hold keys and values.`);
  return Object.entries(value)
    .filter(([, inner]) => inner !== undefined && inner !== null)
    .map(([name, inner]) => {
      const path = dotted(section, key);
      return { section, key: `${key}.${name}`, value: inner, origin: origin.replace(path, () => `${path}.${name}`) };
    });
}

function assign(into: Fields, [name, ...rest]: string[], value: unknown): Fields {
  return { ...into, [name]: rest.length > 0 ? assign((into[name] ?? {}) as Fields, rest, value) : value };
}

function refuseUnknown({ section, key, origin }: Assignment, sections: Map<string, Setting[]>): void {
  const tops = [...sections.keys()].map((name) => name || 'name');
  if (section === '' && sections.has(key)) throw new InputError(`${origin} must hold keys and values.`);
  const keys = sections.get(section)?.map((setting) => setting.key);
  if (keys?.includes(key)) return;
  const home = [...sections].find(([, settings]) => settings.some((setting) => setting.key === key));
  const advice =
    keys && home
      ? `Did you mean ${dotted(home[0], key)}?`
      : keys && section
        ? suggest(key, keys)
        : suggest(section || key, tops);
  throw new InputError(`${origin} is no setting. ${advice}`);
}

function build(assignments: Assignment[], environment: NodeJS.ProcessEnv, later: Assignment[]): Job {
  const kindIn = (layer: Assignment[]): unknown =>
    layer.find((each) => dotted(each.section, each.key) === 'model.kind')?.value;
  const kind = kindIn(later) ?? (environment.VARISTREAM_MODEL_KIND || kindIn(assignments));
  if (kind === undefined)
    throw new InputError(
      `The job names no model. Set model.kind to one of: ${models.map((each) => each.kind).join(', ')}.`,
    );
  const schema = jobSchema(String(kind));
  const sections = sectionsOf(schema);
  const all = [...assignments, ...readEnvironment(sections, environment), ...later].flatMap((each) =>
    unnest(each, sections),
  );
  let merged: Fields = {};
  for (const assignment of all) {
    refuseUnknown(assignment, sections);
    const { section, key, value } = assignment;
    merged = assign(merged, dotted(section, key).split('.'), value);
  }
  const parsed = schema.safeParse(merged);
  if (parsed.success) return { ...parsed.data, givenOptions: Object.keys(merged.model as Fields) } as Job;
  const [{ path, message }] = parsed.error.issues;
  const name = path.filter((part) => typeof part === 'string').join('.');
  const origin = all.findLast(({ section, key }) => `${name}.`.startsWith(`${dotted(section, key)}.`))?.origin;
  throw new InputError(origin ? `${origin}: ${message}.` : `The job's ${name}: ${message}.`);
}

/** Settings come from defaults, then the job file, then `VARISTREAM_*` variables, then the flags in `overrides`. */
export async function loadJob(file: string | undefined, overrides: Overrides = {}): Promise<Job> {
  const written = file === undefined ? {} : await readJobFile(file);
  const fromFile = assignmentsOf(written, (section, key) => `${dotted(section, key)} in ${file}`);
  return build(
    fromFile,
    process.env,
    assignmentsOf(overrides, (_, key) => `--${joinWords(key, '-')}`),
  );
}

/** The library's settings: the caller's and the defaults, with no variables. */
export function checkJob(settings: Overrides): Job {
  return build(assignmentsOf(settings, dotted), {}, []);
}
