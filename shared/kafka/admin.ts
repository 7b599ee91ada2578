// Creates, describes, trims and deletes topics and groups.
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError, RunError } from '../errors.js';
import type { Brokers } from './brokers.js';
import { hasType } from './errors.js';
import { kafkajs } from './kafkajs.js';
import { Link, type Router } from './link.js';
import type { Metadata } from './metadata.js';
import type { Place } from './reader.js';
import { MAX_SEND_BYTES } from './writer.js';

export interface TopicPlan {
  topic: string;
  partitions: number;
  /** Set on creation, as far as the cluster allows. */
  config: Record<string, string>;
}

/** The most that the cluster has brokers for, counting those that are down. */
const REPLICA_COUNTS = [3, 2, 1];
/** Managed clusters keep some settings to themselves. After each refusal, only the next of these are asked for. */
const ASKED_SETTINGS = [/./, /^(?!segment\.)/, /^(cleanup\.policy|retention\.ms)$/, /^cleanup\.policy$/];
const REFUSED_SETTING = ['POLICY_VIOLATION', 'INVALID_CONFIG', 'INVALID_REQUEST'];
const FORBIDDEN = ['TOPIC_AUTHORIZATION_FAILED', 'CLUSTER_AUTHORIZATION_FAILED', 'POLICY_VIOLATION'];
const UNSEEN = ['UNKNOWN_TOPIC_OR_PARTITION', 'TOPIC_AUTHORIZATION_FAILED'];
/** A topic just created is unknown, or leaderless, for a moment. */
const [LEADER_POLL_MS, LEADER_POLLS] = [50, 600];
const TIMEOUT = { timeout: 5000 };
const BATCH_HEADER_BYTES = 100;

type Configs = { resources: { configEntries: { configValue: string }[] }[] };
type Groups = { groups: { state: string; members: unknown[] }[] };

/** Answers `undefined` where the call fails with one of the given Kafka errors. */
async function unless<Result>(types: string[], call: Promise<Result>): Promise<Result | undefined> {
  try {
    return await call;
  } catch (error) {
    if (hasType(error, types)) return undefined;
    throw error;
  }
}

export function describePlan({ topic, partitions, config }: TopicPlan): string {
  const settings = Object.entries(config).map(([name, value]) => `${name}=${value}`);
  return `${topic} (${[`partitions=${partitions}`, ...settings].join(', ')})`;
}

export class TopicAdmin {
  private readonly link: Link;

  /** `warn` hears of settings that a topic was created without. */
  constructor(
    private readonly brokers: Brokers,
    private readonly warn: (topic: string, settings: string[]) => void = () => undefined,
  ) {
    this.link = new Link(brokers);
  }

  /** Undefined if there is no such topic that this user may see. */
  describe(topic: string): Promise<Metadata | undefined> {
    return this.link.use(`describe the topic ${topic}`, async (router) => {
      const metadata = await router.describe(topic);
      if (!metadata.error) return metadata;
      if (hasType(metadata.error, UNSEEN)) return undefined;
      throw metadata.error;
    });
  }

  async partitionsOf(topic: string): Promise<number | undefined> {
    return (await this.describe(topic))?.partitions.length;
  }

  /** Creates what is missing and adds partitions that are lacking, or says what the operator must create. */
  async ensure(plans: TopicPlan[]): Promise<void> {
    const { createTopics } = this.brokers.options;
    const lacking: TopicPlan[] = [];
    for (const plan of plans) {
      const partitions = (await this.partitionsOf(plan.topic)) ?? 0;
      if (partitions < plan.partitions && !(createTopics && (await this.provide(plan, partitions)))) lacking.push(plan);
    }
    if (lacking.length > 0) {
      const why = createTopics ? 'Kafka does not let this user create topics' : 'kafka.createTopics is false';
      throw new InputError(`${why}. Create these, then start again: ${lacking.map(describePlan).join('; ')}.`);
    }
  }

  /** One of a topic's settings; undefined if this user may not see it. */
  setting(topic: string, name: string): Promise<string | undefined> {
    const resources = [{ type: kafkajs.ConfigResourceTypes.TOPIC, name: topic, configNames: [name] }];
    return this.link.use(`describe the topic ${topic}`, async (router) => {
      const asked = (await router.any()).ask<Configs>('DescribeConfigs', { resources, includeSynonyms: false });
      return (await unless(FORBIDDEN, asked))?.resources[0].configEntries[0]?.configValue;
    });
  }

  /** The most bytes of records that one send may put on a partition of the topic. */
  async batchLimit(topic: string): Promise<number> {
    return (Number(await this.setting(topic, 'max.message.bytes')) || MAX_SEND_BYTES) - BATCH_HEADER_BYTES;
  }

  /** Removes the records before each place. False if this user may not. */
  trim(topic: string, places: Place[]): Promise<boolean> {
    return this.link.use(`trim the topic ${topic}`, async (router) => {
      for (const { connect, items } of await router.byLeader(topic, places)) {
        const partitions = items.map(({ partition, offset }) => ({ partition, offset: String(offset) }));
        const asked = (await connect()).ask('DeleteRecords', { topics: [{ topic, partitions }], ...TIMEOUT });
        if (!(await unless(FORBIDDEN, asked))) return false;
      }
      return true;
    });
  }

  /** Missing ones are no error. */
  async deleteTopics(topics: string[]): Promise<void> {
    for (const topic of topics) {
      if ((await this.partitionsOf(topic)) === undefined) continue;
      await this.link.use(`delete the topic ${topic}`, async (router) => {
        const asked = (await router.controller()).ask('DeleteTopics', { topics: [topic], ...TIMEOUT });
        await unless(['UNKNOWN_TOPIC_OR_PARTITION'], asked);
      });
    }
  }

  /** Those of the groups that exist, with how many members each has. */
  groups(groupIds: string[]): Promise<{ groupId: string; members: number }[]> {
    return this.link.use('describe groups', async (router) => {
      const found: { groupId: string; members: number }[] = [];
      for (const groupId of groupIds) {
        const asked = router
          .coordinatorOf(groupId)
          .then((at) => at.ask<Groups>('DescribeGroups', { groupIds: [groupId] }));
        const group = (await unless(['GROUP_AUTHORIZATION_FAILED', 'GROUP_ID_NOT_FOUND'], asked))?.groups[0];
        if (group && group.state !== 'Dead') found.push({ groupId, members: group.members.length });
      }
      return found;
    });
  }

  async deleteGroups(groupIds: string[]): Promise<void> {
    for (const groupId of groupIds) {
      await this.link.use(`delete the group ${groupId}`, async (router) => {
        const coordinator = await router.coordinatorOf(groupId);
        const { results } = await coordinator.ask<{ results: { error?: Error }[] }>('DeleteGroups', [groupId]);
        const [{ error }] = results;
        if (error && !hasType(error, ['GROUP_ID_NOT_FOUND'])) throw error;
      });
    }
  }

  /** False if this user may not. */
  private provide(plan: TopicPlan, existing: number): Promise<boolean> {
    const { topic, partitions } = plan;
    return this.link.use(`create the topic ${topic}`, async (router) => {
      const grow = async (): Promise<unknown> =>
        (await router.controller()).ask('CreatePartitions', {
          topicPartitions: [{ topic, count: partitions }],
          ...TIMEOUT,
        });
      const change = existing > 0 ? unless(['INVALID_PARTITIONS'], grow()) : this.create(router, plan);
      const allowed = unless(['TOPIC_ALREADY_EXISTS'], change).then(() => true);
      if (!(await unless(FORBIDDEN, allowed))) return false;
      for (let poll = 0; poll < LEADER_POLLS; poll++) {
        const led = (await router.describe(topic)).partitions.filter(({ leader }) => leader >= 0);
        if (led.length >= partitions) return true;
        await sleep(LEADER_POLL_MS);
      }
      throw new RunError(`The new Kafka topic ${topic} has no leader yet.`);
    });
  }

  /** A job's topics are as safe as its source: the number of brokers that are up says nothing. */
  private async create(router: Router, { topic, partitions, config }: TopicPlan): Promise<void> {
    const { replicationFactor: given, topicConfig, topic: source } = this.brokers.options;
    const wanted = given ?? (await router.describe(source)).partitions[0]?.replicas;
    const [counts, patterns] = [wanted ? [wanted] : [...REPLICA_COUNTS], [...ASKED_SETTINGS]];
    for (const controller = await router.controller(); ; ) {
      const asked = Object.entries(config).filter(([name]) => patterns[0].test(name));
      const settings = { ...Object.fromEntries(asked), ...topicConfig };
      const configEntries = Object.entries(settings).map(([name, value]) => ({ name, value: String(value) }));
      const topics = [{ topic, numPartitions: partitions, replicationFactor: counts[0], configEntries }];
      try {
        await controller.ask('CreateTopics', { topics, validateOnly: false, ...TIMEOUT });
        const dropped = Object.keys(config).filter((name) => !(name in settings));
        return dropped.length > 0 ? this.warn(topic, dropped) : undefined;
      } catch (error) {
        const lacksBrokers = hasType(error, ['INVALID_REPLICATION_FACTOR']);
        if (lacksBrokers && wanted && !given)
          throw new RunError(
            `Too few Kafka brokers are up to give ${topic} the ${wanted} replicas that ${source} has.`,
          );
        const choices = lacksBrokers ? counts : hasType(error, REFUSED_SETTING) ? patterns : [];
        if (choices.length <= 1) throw error;
        choices.shift();
      }
    }
  }
}
