// Creates, describes, trims and deletes topics and groups.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Admin } from 'kafkajs';
import { InputError, RunError } from '../errors.js';
import { rootOf } from './client.js';
import { kafkajs } from './kafkajs.js';
import { type Brokers, Link } from './link.js';
import type { Place } from './reader.js';

export interface TopicPlan {
  topic: string;
  partitions: number;
  /** Set on creation. */
  config: Record<string, string>;
}

const MAX_REPLICAS = 3;
const FORBIDDEN = ['TOPIC_AUTHORIZATION_FAILED', 'CLUSTER_AUTHORIZATION_FAILED', 'POLICY_VIOLATION'];
/** A topic just created is unknown, or leaderless, for a moment. */
const [LEADER_POLL_MS, LEADER_POLLS] = [50, 600];

/** Answers `undefined` where the call fails with one of the given Kafka errors. */
async function unless<Result>(types: string[], call: Promise<Result>): Promise<Result | undefined> {
  try {
    return await call;
  } catch (error) {
    if (types.includes(rootOf(error).type ?? '')) return undefined;
    throw error;
  }
}

export function describePlan({ topic, partitions, config }: TopicPlan): string {
  const settings = Object.entries(config).map(([name, value]) => `${name}=${value}`);
  return `${topic} (${[`partitions=${partitions}`, ...settings].join(', ')})`;
}

export class TopicAdmin {
  private readonly link: Link<Admin>;

  constructor(private readonly brokers: Brokers) {
    this.link = new Link(brokers, (kafka) => kafka.admin());
  }

  /** How many partitions a topic has; undefined if there is no such topic. */
  partitionsOf(topic: string): Promise<number | undefined> {
    return this.link.use(`describe the topic ${topic}`, async (admin) => {
      // Asked by name, kafkajs answers from its cache or swallows the error.
      const { topics } = await admin.fetchTopicMetadata();
      return topics.find(({ name }) => name === topic)?.partitions.length;
    });
  }

  /** Creates what is missing and adds partitions that are lacking, or says what the operator must create. */
  async ensure(plans: TopicPlan[]): Promise<void> {
    const { createTopics } = this.brokers.options;
    const lacking: TopicPlan[] = [];
    for (const plan of plans) {
      const partitions = (await this.partitionsOf(plan.topic)) ?? 0;
      if (partitions < plan.partitions && !(createTopics && (await this.create(plan, partitions)))) lacking.push(plan);
    }
    if (lacking.length > 0) {
      const why = createTopics ? 'Kafka does not let this user create topics' : 'kafka.createTopics is false';
      throw new InputError(`${why}. Create these, then start again: ${lacking.map(describePlan).join('; ')}.`);
    }
  }

  /** One of a topic's settings; undefined if this user may not see it. */
  setting(topic: string, name: string): Promise<string | undefined> {
    const resources = [{ type: kafkajs.ConfigResourceTypes.TOPIC, name: topic, configNames: [name] }];
    return this.link.use(`describe the topic ${topic}`, async (admin) => {
      const answer = await unless(FORBIDDEN, admin.describeConfigs({ resources, includeSynonyms: false }));
      return answer?.resources[0].configEntries[0]?.configValue;
    });
  }

  /** Removes the records before each place. False if this user may not. */
  trim(topic: string, places: Place[]): Promise<boolean> {
    const partitions = places.map(({ partition, offset }) => ({ partition, offset: String(offset) }));
    return this.link.use(`trim the topic ${topic}`, async (admin) => {
      // This loads the metadata that the next call takes for granted.
      await admin.fetchTopicOffsets(topic);
      const trimmed = admin.deleteTopicRecords({ topic, partitions }).then(() => true);
      return (await unless(FORBIDDEN, trimmed)) ?? false;
    });
  }

  /** Missing ones are no error. */
  async deleteTopics(topics: string[]): Promise<void> {
    for (const topic of topics) {
      if ((await this.partitionsOf(topic)) === undefined) continue;
      await this.link.use(`delete the topic ${topic}`, (admin) => admin.deleteTopics({ topics: [topic] }));
    }
  }

  /** Those of the groups that exist, with how many members each has. */
  groups(groupIds: string[]): Promise<{ groupId: string; members: number }[]> {
    return this.link.use('describe groups', async (admin) => {
      const found = (await admin.listGroups()).groups
        .map(({ groupId }) => groupId)
        .filter((id) => groupIds.includes(id));
      const { groups } = await admin.describeGroups(found);
      return groups.map(({ groupId, members }) => ({ groupId, members: members.length }));
    });
  }

  async deleteGroups(groupIds: string[]): Promise<void> {
    if (groupIds.length > 0) await this.link.use('delete groups', (admin) => admin.deleteGroups(groupIds));
  }

  /** False if this user may not. */
  private create({ topic, partitions, config }: TopicPlan, existing: number): Promise<boolean> {
    return this.link.use(`create the topic ${topic}`, async (admin) => {
      const { brokers } = await admin.describeCluster();
      const replicationFactor = this.brokers.options.replicationFactor ?? Math.min(MAX_REPLICAS, brokers.length);
      const configEntries = Object.entries(config).map(([name, value]) => ({ name, value }));
      const topics = [{ topic, numPartitions: partitions, replicationFactor, configEntries }];
      const change: Promise<unknown> =
        existing > 0
          ? unless(['INVALID_PARTITIONS'], admin.createPartitions({ topicPartitions: [{ topic, count: partitions }] }))
          : admin.createTopics({ topics, waitForLeaders: false });
      const allowed = change.then(() => true);
      if (!(await unless(FORBIDDEN, allowed))) return false;
      for (let poll = 0; poll < LEADER_POLLS; poll++) {
        const found = (await unless(['LEADER_NOT_AVAILABLE'], admin.fetchTopicMetadata()))?.topics;
        const led = found?.find(({ name }) => name === topic)?.partitions.filter(({ leader }) => leader >= 0);
        if (led && led.length >= partitions) return true;
        await sleep(LEADER_POLL_MS);
      }
      throw new RunError(`The new Kafka topic ${topic} has no leader yet.`);
    });
  }
}
