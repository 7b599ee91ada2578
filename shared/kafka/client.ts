// The kafkajs client for a job's settings, and its errors in plain words.
import { readFileSync } from 'node:fs';
import type { Kafka, KafkaConfig, SASLOptions } from 'kafkajs';
import type { KafkaOptions } from '../config/cluster.js';
import { codeOf, InputError, messageOf, RunError } from '../errors.js';
import { kafkajs } from './kafkajs.js';

/** kafkajs' default of one second is short for TLS. */
const CONNECTION_TIMEOUT_MS = 5000;
/** Only blips are retried inside kafkajs, where nobody sees it; longer trouble is retried, and reported, by the caller. */
export const QUICK_RETRY = { retries: 2, initialRetryTime: 100, maxRetryTime: 500 };

function tlsOf(options: KafkaOptions): KafkaConfig['ssl'] {
  const [ca, cert, key] = (['caFile', 'certFile', 'keyFile'] as const).map((setting) => {
    const path = options[setting];
    if (path === undefined) return undefined;
    if (!options.tls) throw new InputError(`kafka.${setting} is set but kafka.tls is not. Set kafka.tls to true.`);
    try {
      return readFileSync(path);
    } catch (error) {
      throw new InputError(`Cannot read kafka.${setting}, ${path} (${codeOf(error)}).`);
    }
  });
  if (!cert !== !key) throw new InputError('Give both kafka.certFile and kafka.keyFile, or neither.');
  return options.tls && { ca, cert, key };
}

function saslOf({ sasl, username, password }: KafkaOptions): SASLOptions | undefined {
  if (!sasl && !username && !password) return undefined;
  if (sasl && username && password) return { mechanism: sasl, username, password } as SASLOptions;
  throw new InputError('SASL needs all of kafka.sasl, kafka.username and kafka.password (VARISTREAM_KAFKA_PASSWORD).');
}

export function createClient(options: KafkaOptions): Kafka {
  return new kafkajs.Kafka({
    clientId: 'varistream',
    brokers: options.brokers,
    ssl: tlsOf(options),
    sasl: saslOf(options),
    connectionTimeout: CONNECTION_TIMEOUT_MS,
    retry: QUICK_RETRY,
    logLevel: kafkajs.logLevel.NOTHING,
  });
}

type KafkaError = Error & { type?: string; errors?: KafkaError[]; partitions?: { error: KafkaError }[] };

/** kafkajs wraps the error that matters, sometimes several times. */
export function rootOf(error: unknown): KafkaError {
  const { cause, errors, partitions } = error as KafkaError;
  const inner = cause ?? errors?.[0] ?? partitions?.[0]?.error;
  return inner instanceof Error ? rootOf(inner) : (error as KafkaError);
}

/** One line with the cure: an InputError where trying again cannot help, else a RunError. */
export function explain(error: unknown, { brokers, username, tls }: KafkaOptions, doing: string): Error {
  if (error instanceof InputError || error instanceof RunError) return error;
  const root = rootOf(error);
  const [where, why] = [`Kafka at ${brokers.join(', ')}`, messageOf(root).replace(/\s+/g, ' ').replace(/\.$/, '')];
  // kafkajs gives a connection that closes during the login the same class as a wrong password.
  if (root.name === 'KafkaJSSASLAuthenticationError' && !/connection|timed out/i.test(why)) {
    return new InputError(
      `${where} refused the login of "${username}" (${why}). Check kafka.sasl, kafka.username and the password.`,
    );
  }
  if (/certificate/i.test(why)) return new InputError(`${where} is not trusted (${why}). Check kafka.caFile.`);
  if (root.type?.endsWith('AUTHORIZATION_FAILED')) {
    return new InputError(
      `${where} does not let this user ${doing} (${root.type}). See docs/operations.md for the rights.`,
    );
  }
  const cure = SETTLED[root.type ?? ''];
  if (cure) return new InputError(`${where} refused to ${doing} (${root.type}). ${cure}`);
  if (!/Connection|Timeout|SASL/.test(root.name)) return new RunError(`${where} failed to ${doing}: ${why}.`);
  return new RunError(`Cannot reach ${where} (${why}). Check kafka.brokers, kafka.tls (${tls}) and kafka.sasl.`);
}

const SETTLED: Record<string, string> = {
  INVALID_SESSION_TIMEOUT: "Bring cluster.sessionSeconds within the broker's limits, by default 6 to 1800.",
  INVALID_REPLICATION_FACTOR: 'Lower kafka.replicationFactor to the number of brokers.',
  MESSAGE_TOO_LARGE: "Raise the topic's max.message.bytes.",
  POLICY_VIOLATION: 'Ask its operator which settings it allows.',
  UNSUPPORTED_SASL_MECHANISM: 'Check kafka.sasl.',
  UNSUPPORTED_VERSION: 'Use Kafka 2.3 or later.',
};
