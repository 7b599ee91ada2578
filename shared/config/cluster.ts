// The job file's `kafka` and `cluster` sections.
import { z } from 'zod';

const topicName = z.string().regex(/^[\w.-]{1,249}$/, 'use letters, digits, dots, dashes and underscores');
const seconds = z.number().positive().max(86_400);

const kafkaOptions = z
  .strictObject({
    brokers: z
      .array(z.string().regex(/^[\w.-]+:\d{1,5}$/, 'write a broker as host:port'))
      .min(1)
      .describe('host:port of one broker or more'),
    topic: topicName.describe('the topic that holds the documents, one JSON object a record'),
    start: z
      .union([z.enum(['earliest', 'latest']), z.iso.datetime({ offset: true }), z.iso.date()], {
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
    replicationFactor: z.int().min(1).optional().describe('of created topics (default: one a broker, up to 3)'),
    tls: z.boolean().default(false).describe('connect with TLS'),
    caFile: z.string().optional().describe("PEM file of the authority that signed the brokers' certificates"),
    certFile: z.string().optional().describe('PEM file of a client certificate'),
    keyFile: z.string().optional().describe("PEM file of the client certificate's key"),
    sasl: z.enum(['plain', 'scram-sha-256', 'scram-sha-512']).optional().describe('the SASL mechanism'),
    username: z.string().optional().describe('for SASL'),
    password: z.string().optional().describe('for SASL; best given as VARISTREAM_KAFKA_PASSWORD'),
  })
  .describe('where the documents are');

const clusterOptions = z.strictObject({
  sessionSeconds: seconds.default(20).describe('silence after which an ingest or a worker loses its partitions'),
  leaseSeconds: seconds.default(15).describe('silence after which another coordinator takes over'),
  outageSeconds: seconds.default(300).describe('how long a running service retries Kafka or the store before it exits'),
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
    .default(20_000)
    .describe('endless job: past documents kept to mix into rounds; 0 turns replay off'),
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
export const clusterSections = { kafka: kafkaOptions.optional(), cluster: clusterOptions.prefault({}) };
