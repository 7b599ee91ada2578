// The job file's `kafka`, `cluster` and `scores` sections.
import { z } from 'zod';

const topicName = z.string().regex(/^[\w.-]{1,249}$/, 'use letters, digits, dots, dashes and underscores');
const seconds = z.number().positive().max(86_400);
const webAddress = z
  .string()
  .regex(/^https?:\/\/[^\s,]+$/i, 'write one URL, starting with http:// or https://')
  .refine(URL.canParse, 'this is no URL');
export const recordTime = z.union([z.iso.datetime({ offset: true }), z.iso.date()]);
const pairs = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]));

const BROKER = String.raw`(?:(?:SASL_|sasl_)?(?:PLAINTEXT|plaintext|SSL|ssl)://)?(?:[\w.-]+|\[[\da-fA-F:.]+\]):\d{1,5}`;
const AS_HOST_PORT = 'write a broker as host:port, [::1]:port or SASL_SSL://host:port';
const hostAndPort = z.string().regex(/^[\w.-]+:\d{1,5}$/, AS_HOST_PORT);
/** As other clients' `bootstrap.servers` has them. */
const bootstrapServers = z.string().regex(new RegExp(String.raw`^\s*${BROKER}(?:\s*,\s*${BROKER})*\s*$`), AS_HOST_PORT);

const MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512', 'oauthbearer', 'aws-msk-iam'] as const;
const AS_KAFKA_SPELLS_THEM = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512', 'OAUTHBEARER', 'AWS_MSK_IAM'] as const;

const registryOptions = z.strictObject({
  url: webAddress.describe('the Schema Registry of Avro and Protobuf records'),
  username: z.string().optional().describe('for basic authentication'),
  password: z.string().optional().describe('best given as VARISTREAM_KAFKA_SCHEMA_REGISTRY_PASSWORD'),
  token: z.string().optional().describe('a bearer token; best given as VARISTREAM_KAFKA_SCHEMA_REGISTRY_TOKEN'),
  caFile: z.string().optional().describe("PEM file of the authority that signed the registry's certificate"),
});

const oauthOptions = z.strictObject({
  tokenUrl: webAddress.describe('where kafka.username and kafka.password, as client id and secret, get a token'),
  scope: z.string().optional().describe('asked of the token endpoint'),
  audience: z.string().optional().describe('asked of the token endpoint'),
  extensions: pairs.optional().describe('sent to the broker with the token'),
});

const kafkaOptions = z
  .strictObject({
    brokers: z
      .union([z.array(z.union([hostAndPort, bootstrapServers], AS_HOST_PORT)).min(1), bootstrapServers], AS_HOST_PORT)
      .describe('host:port of one broker or more'),
    topic: topicName.describe('the topic that holds the documents, one a record'),
    clientId: topicName.default('varistream').describe("the name in the brokers' logs and quotas"),
    schemaRegistry: registryOptions.optional(),
    updates: z
      .enum(['changed', 'all'])
      .default('changed')
      .describe("which of Debezium's updates are learned from: those that show a change to what is read, or all"),
    start: z
      .union([z.enum(['earliest', 'latest']), ...recordTime.options], {
        error: 'use earliest, latest or a time such as 2024-05-01T00:00:00Z',
      })
      .default('earliest')
      .describe('where a new run begins: earliest, latest, or a record time in ISO 8601'),
    onLostOffsets: z
      .enum(['stop', 'skip'])
      .default('stop')
      .describe('what ingest does when retention has removed records that it has not read'),
    maxRecordBytes: z
      .int()
      .min(1)
      .default(8 * 2 ** 20)
      .describe('a larger record goes to the dead-letter topic'),
    deadLetterTopic: topicName.optional().describe("the topic for unreadable records (default: one of the run's own)"),
    createTopics: z.boolean().default(true).describe('create missing topics; if false they are only checked'),
    partitions: z.int().min(1).max(10_000).default(4).describe('partitions of the topic, where `publish` creates it'),
    replicationFactor: z.int().min(1).optional().describe('of created topics (default: as many as kafka.topic has)'),
    topicConfig: pairs.optional().describe("Kafka's settings for created topics, in place of or beside our own"),
    tls: z.boolean().default(false).describe('connect with TLS'),
    caFile: z.string().optional().describe("PEM file of the authority that signed the brokers' certificates"),
    certFile: z.string().optional().describe('PEM file of a client certificate'),
    keyFile: z.string().optional().describe("PEM file of the client certificate's key"),
    sasl: z
      .enum([...MECHANISMS, ...AS_KAFKA_SPELLS_THEM])
      .optional()
      .describe('the SASL mechanism'),
    oauth: oauthOptions.optional(),
    username: z.string().optional().describe('for SASL'),
    password: z.string().optional().describe('for SASL; best given as VARISTREAM_KAFKA_PASSWORD'),
  })
  .refine(({ topic, deadLetterTopic }) => topic !== deadLetterTopic, {
    path: ['deadLetterTopic'],
    error: 'it must differ from kafka.topic, or every dead letter would be read and rejected again',
  })
  .describe('where the documents are')
  .transform(({ brokers, tls, sasl, ...rest }) => {
    const listed = [brokers].flat().flatMap((each) => each.split(',').map((broker) => broker.trim()));
    const mechanism = sasl?.toLowerCase().replaceAll('_', '-') as (typeof MECHANISMS)[number] | undefined;
    return {
      ...rest,
      brokers: listed.map((broker) => broker.replace(/^\w+:\/\//, '')),
      tls: tls || mechanism === 'aws-msk-iam' || listed.some((broker) => /ssl:\/\//i.test(broker)),
      sasl: mechanism,
    };
  });

const scoresOptions = z
  .strictObject({
    topic: topicName.describe('the topic that `stream-scores` writes'),
    waitForDone: z.boolean().default(false).describe("score only with a bounded job's final checkpoint"),
  })
  .describe('where the scores go');

export const DEFAULT_REPLAY_DOCUMENTS = 20_000;

const clusterOptions = z.strictObject({
  sessionSeconds: seconds
    .default(20)
    .describe('silence after which a service loses its partitions, or a broker is given up'),
  leaseSeconds: seconds.default(15).describe('silence after which another coordinator takes over'),
  outageSeconds: seconds.default(300).describe('how long a running service retries Kafka or the store before it exits'),
  drainSeconds: seconds.default(20).describe('how long a service may take to finish its work after SIGTERM'),
  roundGrowth: z
    .number()
    .min(0)
    .max(1)
    .default(0.015)
    .describe(
      "a step may take this share of all rows learned so far, to save traffic; 0 keeps the model's own batch size",
    ),
  warmUpDocuments: z.int().min(1).default(20_000).describe('endless job: documents that the first model is made from'),
  warmUpSeconds: seconds.default(60).describe('endless job: start with fewer, this long after the first document'),
  maxWaitSeconds: seconds.default(5).describe('endless job: the longest that a document waits for its round to fill'),
  replayDocuments: z
    .int()
    .min(0)
    .default(DEFAULT_REPLAY_DOCUMENTS)
    .describe('endless job: past documents kept to mix into rounds; 0 turns replay off'),
  replayMegabytes: z
    .number()
    .min(1)
    .max(1024)
    .default(128)
    .describe(
      'endless topic model: the size of the sample of the past, which takes the place of the default replayDocuments',
    ),
  idlePasses: z
    .number()
    .min(0)
    .max(100)
    .default(3)
    .describe('endless topic model: passes over the sample of the past that idle workers make; 0 lets them rest'),
  dampFloods: z
    .boolean()
    .optional()
    .describe('endless topic model: set floods of near-copies aside (default: unless the warm-up was mostly such)'),
  maxAuthors: z.int().min(1).default(100_000).describe('endless job: authors known at one time'),
  maxLeadRecords: z
    .int()
    .min(1)
    .default(100_000)
    .describe('endless job: how far ingest may run ahead of the model, on each partition'),
});

export type KafkaOptions = z.infer<typeof kafkaOptions>;
export type ClusterOptions = z.infer<typeof clusterOptions>;

/** The job file's sections that only a cluster reads. */
export const clusterSections = {
  kafka: kafkaOptions.optional(),
  cluster: clusterOptions.prefault({}),
  scores: scoresOptions.optional(),
};
