// A client of Confluent's Schema Registry API, which Redpanda, Karapace and Apicurio offer too.
import { unescape as unescaped } from 'node:querystring';
import { setTimeout as sleep } from 'node:timers/promises';
import type { KafkaOptions } from '../config/cluster.js';
import type { RegisteredSchema } from '../corpus/formats/chunk.js';
import { InputError } from '../errors.js';
import { sha256 } from '../storage/digest.js';
import type { Retry } from './brokers.js';
import { readPem } from './client.js';
import { basicLogin, type HttpRequest, requestJson } from './http.js';

/** The registry's own codes for a subject, a version and a schema that it does not have. */
const NOT_FOUND = [40401, 40402, 40403];
/** A replica of the registry may not yet have heard of a new schema. */
const [UNKNOWN_TRIES, UNKNOWN_PAUSE_MS] = [3, 300];
/** Damaged records have ids of all kinds, so each unknown one is remembered, and only a few a minute are waited for. */
const [UNKNOWN_FOR_MS, MOST_WAITED_FOR, MOST_HELD] = [10_000, 8, 10_000];

interface Stored {
  schema: string;
  schemaType?: string;
  references?: { name: string; subject: string; version: number }[];
}

export class SchemaRegistry {
  private readonly request: HttpRequest;
  private readonly held = new Map<string, { schema: Promise<RegisteredSchema | null>; untilMs: number }>();
  /** When each recent wait ended in vain. */
  private wastedMs: number[] = [];
  private readonly subjects = new Map<string, { exists: Promise<boolean>; untilMs: number }>();

  constructor(
    { url: given, username, password, token, caFile }: NonNullable<KafkaOptions['schemaRegistry']>,
    private readonly retry: Retry,
  ) {
    const url = new URL(given.replace(/\/*$/, '/'));
    const user = username ?? unescaped(url.username);
    const login = token ? `Bearer ${token.trim()}` : user && basicLogin(user, password ?? unescaped(url.password));
    url.username = url.password = '';
    this.request = {
      server: 'the Schema Registry',
      setting: 'kafka.schemaRegistry',
      url,
      headers: {
        accept: 'application/vnd.schemaregistry.v1+json, application/json',
        ...(login && { authorization: login }),
      },
      ca: readPem(caFile, 'kafka.schemaRegistry.caFile'),
    };
  }

  /** By its number or its GUID. Null if the registry says that it has none; an outage is waited out. */
  schema(id: string): Promise<RegisteredSchema | null> {
    const held = this.held.get(id);
    if (held && performance.now() < held.untilMs) return held.schema;
    if (this.held.size >= MOST_HELD) this.held.clear();
    const entry = { schema: this.load(id), untilMs: Infinity };
    this.held.set(id, entry);
    entry.schema.then(
      (schema) => schema ?? Object.assign(entry, { untilMs: performance.now() + UNKNOWN_FOR_MS }),
      () => this.held.delete(id),
    );
    return entry.schema;
  }

  /** True unless the registry says that it has not: this user may not be allowed to ask. */
  hasSubject(subject: string): Promise<boolean> {
    const held = this.subjects.get(subject);
    if (held && performance.now() < held.untilMs) return held.exists;
    const url = new URL(`subjects/${encodeURIComponent(subject)}/versions/latest`, this.request.url);
    const exists = this.retry(() => requestJson({ ...this.request, url })).then(
      ({ json }) => !NOT_FOUND.includes(json.error_code as number),
    );
    this.subjects.set(subject, { exists, untilMs: performance.now() + UNKNOWN_FOR_MS });
    return exists;
  }

  private async load(id: string): Promise<RegisteredSchema | null> {
    // Damaged bytes may give such a number, and a registry answers it with no code of its own.
    if (Number(id) <= 0) return null;
    const path = `schemas/${id.includes('-') ? 'guids' : 'ids'}/${id}`;
    let stored = await this.get(path);
    this.wastedMs = this.wastedMs.filter((ms) => performance.now() - ms < 60_000);
    const waits = !stored && this.wastedMs.length < MOST_WAITED_FOR;
    for (let tries = 1; waits && !stored && tries < UNKNOWN_TRIES; tries++)
      stored = await sleep(UNKNOWN_PAUSE_MS).then(() => this.get(path));
    if (!stored && waits) this.wastedMs.push(performance.now());
    if (!stored) return null;
    const references: RegisteredSchema['references'] = [];
    await this.gather(stored, references, new Set());
    const schema = { type: stored.schemaType ?? 'AVRO', text: stored.schema, references };
    return { ...schema, digest: sha256(JSON.stringify(schema)) };
  }

  private async gather(user: Stored, into: RegisteredSchema['references'], seen: Set<string>): Promise<void> {
    for (const { name, subject, version } of user.references ?? []) {
      if (seen.has(name)) continue;
      seen.add(name);
      const used = await this.get(`subjects/${encodeURIComponent(subject)}/versions/${Number(version)}?deleted=true`);
      if (!used) continue;
      await this.gather(used, into, seen);
      into.push({ name, text: used.schema });
    }
  }

  private async get(path: string): Promise<Stored | undefined> {
    const { status, json } = await this.retry(() =>
      requestJson({ ...this.request, url: new URL(path, this.request.url) }),
    );
    if (status === 200 && typeof json.schema === 'string') return json as unknown as Stored;
    if (status === 404 && NOT_FOUND.includes(json.error_code as number)) return undefined;
    const where = `The Schema Registry at ${this.request.url.origin}`;
    throw new InputError(
      status === 401 || status === 403
        ? `${where} refused to give a schema (HTTP ${status}). Check the username and password, or the token, of kafka.schemaRegistry.`
        : `${where} did not answer as one does (HTTP ${status}). Check kafka.schemaRegistry.url.`,
    );
  }
}
