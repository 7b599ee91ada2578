// Everything that needs one Kafka broker, in one file so that one broker serves it all. Choose a part with -t.
import { beforeAll, describe } from 'vitest';
import { hasKafka, OWN_BROKERS } from '../support/kafka-broker.js';
import { findTool } from '../support/tools.js';
import { amounts } from './amounts.js';
import { badInput } from './bad-input.js';
import { boundedJobs } from './bounded.js';
import { changingAJob } from './changing-a-job.js';
import { conformance } from './conformance.js';
import { endlessJobs } from './endless.js';
import { faults } from './faults.js';
import { findings } from './findings.js';
import { flows } from './flows.js';
import { formats } from './formats.js';
import { livingTopics } from './living.js';
import { managedServices } from './managed.js';
import { jobsOfReleases } from './released-jobs.js';
import { rollbacks } from './rollback.js';
import { startServers } from './servers.js';
import { silentFaults } from './silent-faults.js';
import { streamScores } from './stream-scores.js';
import { transport } from './transport.js';

const hasServers =
  (OWN_BROKERS || (await hasKafka())) && (process.env.VARISTREAM_TEST_S3_ENDPOINT || (await findTool('gofakes3')));

describe.skipIf(!hasServers)('on Kafka and S3', () => {
  beforeAll(() => startServers());
  describe('transport', transport);
  describe('bounded', boundedJobs);
  describe('endless', endlessJobs);
  describe('living topics', livingTopics);
  describe('rollback', rollbacks);
  describe('changing a job', changingAJob);
  describe('flow', flows);
  describe('bad input', badInput);
  describe('formats', formats);
  describe('silent faults', silentFaults);
  describe('managed services', managedServices);
  describe('stream-scores', streamScores);
  describe('findings', findings);
  describe('unigram and regression', amounts);
  describe('conformance', conformance);
  describe('jobs of releases', jobsOfReleases);
  describe.skipIf(process.env.VARISTREAM_TEST_FAULTS)('faults', faults);
});
