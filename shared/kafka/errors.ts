// Kafka's errors in plain words.
import type { KafkaOptions } from '../config/cluster.js';
import { InputError, messageOf, RunError } from '../errors.js';

type KafkaError = Error & { type?: string; errors?: KafkaError[]; partitions?: { error: KafkaError }[] };

/** kafkajs wraps the error that matters, sometimes several times. */
export function rootOf(error: unknown): KafkaError {
  const { cause, errors, partitions } = error as KafkaError;
  const inner = cause ?? errors?.[0] ?? partitions?.[0]?.error;
  return inner instanceof Error ? rootOf(inner) : (error as KafkaError);
}

export function hasType(error: unknown, types: string[]): boolean {
  return types.includes(rootOf(error).type ?? '');
}

const LOST_PLACE = 'It has lost track of what this producer wrote, as after an unclean election. Check the topic.';

/** Errors that trying again cannot help, with their cures. */
const CURES: Record<string, string> = {
  INVALID_CONFIG: 'Check kafka.topicConfig.',
  INVALID_RECORD: 'A compacted topic takes only records with a key: set its cleanup.policy to delete.',
  INVALID_REPLICATION_FACTOR: 'Lower kafka.replicationFactor to the number of brokers.',
  INVALID_SESSION_TIMEOUT: "Bring cluster.sessionSeconds within the broker's limits, by default 6 to 1800.",
  INVALID_TIMESTAMP: "Check this machine's clock.",
  INVALID_TOPIC_EXCEPTION: 'Choose another name.',
  MESSAGE_TOO_LARGE: "Raise the topic's max.message.bytes.",
  OUT_OF_ORDER_SEQUENCE_NUMBER: LOST_PLACE,
  POLICY_VIOLATION: 'Ask its operator which settings it allows.',
  RECORD_LIST_TOO_LARGE: "Raise the topic's segment.bytes.",
  TOPIC_DELETION_DISABLED: 'Ask its operator to delete it.',
  UNKNOWN_PRODUCER_ID: LOST_PLACE,
  UNSUPPORTED_SASL_MECHANISM: 'Check kafka.sasl.',
  UNSUPPORTED_VERSION: 'Use Kafka 1.0 or later.',
};

/** One line with the cure: an InputError where trying again cannot help, else a RunError. */
export function explain(error: unknown, { brokers, username, tls, sasl }: KafkaOptions, doing: string): Error {
  const root = rootOf(error);
  if (root instanceof InputError || root instanceof RunError) return root;
  const [where, why] = [`Kafka at ${brokers.join(', ')}`, messageOf(root).replace(/\s+/g, ' ').replace(/\.$/, '')];
  // kafkajs gives a connection that closes during the login the same class as a wrong password.
  if (root.name === 'KafkaJSSASLAuthenticationError' && !/connection|timed out|not connected/i.test(why)) {
    if (sasl === 'aws-msk-iam')
      return new InputError(`${where} refused the AWS identity (${why}). Allow it kafka-cluster:Connect.`);
    const cure = sasl === 'oauthbearer' ? 'kafka.oauth' : 'kafka.sasl, kafka.username and the password';
    return new InputError(`${where} refused the login of "${username}" (${why}). Check ${cure}.`);
  }
  if (/certificate/i.test(why)) return new InputError(`${where} is not trusted (${why}). Check kafka.caFile.`);
  if (root.type?.endsWith('AUTHORIZATION_FAILED')) {
    return new InputError(
      `${where} does not let this user ${doing} (${root.type}). See docs/operations.md for the rights.`,
    );
  }
  const cure = CURES[root.type ?? ''];
  if (cure) return new InputError(`${where} refused to ${doing} (${root.type}). ${cure}`);
  if (!/Connection|Timeout|SASL/.test(root.name)) return new RunError(`${where} failed to ${doing}: ${why}.`);
  return new RunError(`Cannot reach ${where} (${why}). Check kafka.brokers, kafka.tls (${tls}) and kafka.sasl.`);
}
