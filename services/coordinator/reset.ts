// The `reset` command's work: removing a run.
import { readManifest } from '../../shared/checkpoint/read.js';
import { removeCheckpoints } from '../../shared/checkpoint/write.js';
import type { Job } from '../../shared/config/job.js';
import { InputError } from '../../shared/errors.js';
import { TopicAdmin } from '../../shared/kafka/admin.js';
import type { Brokers } from '../../shared/kafka/brokers.js';
import type { Store } from '../../shared/storage/store.js';
import {
  CLUSTER_PREFIX,
  LEASE_KEY,
  modelGroupOf,
  namesOf,
  RUN_KEY,
  type RunRecord,
  readRecord,
} from '../../shared/transport/run.js';
import { isLeaseLive } from './lease.js';

export interface Removal {
  /** One line for each kind of thing; none if there is nothing to remove. */
  lines: string[];
  carryOut(): Promise<void>;
}

/** What `reset` would remove: the run's own topics, groups and objects. The source topic is never among them. */
export async function planReset(job: Job, brokers: Brokers, store: Store): Promise<Removal> {
  const admin = new TopicAdmin(brokers);
  const run = (await readRecord<RunRecord>(store, RUN_KEY))?.value;
  if (run && run.name !== job.name) {
    throw new InputError(
      `${store.location} holds the job "${run.name}", not "${job.name}". Check name and checkpoint.location.`,
    );
  }
  const names = run && namesOf(run);
  const topics: string[] = [];
  for (const topic of names ? [names.batches, names.updates, names.control, names.deadLetters] : []) {
    if ((await admin.partitionsOf(topic)) !== undefined) topics.push(topic);
  }
  const groups = names ? await admin.groups([names.ingests, names.workers, modelGroupOf(job.name)]) : [];
  if (groups.some(({ members }) => members > 0) || (await isLeaseLive(store))) {
    throw new InputError(
      `The job's services are running. Stop them first; after a crash, wait ${job.cluster.sessionSeconds} s for Kafka to notice.`,
    );
  }
  const own = new Set([RUN_KEY, LEASE_KEY]);
  const keys = (await store.list(CLUSTER_PREFIX))
    .map(({ key }) => key)
    .filter((key) => own.has(key) || (run && key.startsWith(`${CLUSTER_PREFIX}${run.id}/`)));
  const hasCheckpoint = await readManifest(store).then(Boolean, (error) => {
    if (error instanceof InputError) return true;
    throw error;
  });
  const groupIds = groups.map(({ groupId }) => groupId);
  const lines = [
    ...topics.map((topic) => `the topic ${topic}`),
    ...groupIds.map((groupId) => `the group ${groupId}`),
    ...(hasCheckpoint ? [`the model: every checkpoint at ${store.location}`] : []),
    ...(keys.length > 0 ? [`${keys.length} objects under ${CLUSTER_PREFIX} at ${store.location}`] : []),
  ];
  const carryOut = async (): Promise<void> => {
    await admin.deleteGroups(groupIds);
    await admin.deleteTopics(topics);
    await removeCheckpoints(store);
    // The record goes last: it names everything else, should this be interrupted.
    await store.remove(keys.filter((key) => key !== RUN_KEY));
    await store.remove([RUN_KEY]);
    await store.sweep?.(CLUSTER_PREFIX);
  };
  return { lines, carryOut };
}
