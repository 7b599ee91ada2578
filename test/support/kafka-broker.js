// Real Apache Kafka brokers on loopback, for tests, benchmarks and `npm run cluster`. It needs Java 17 and, once, Maven.
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { cached, freePort, run, startProgram } from './tools.js';

const VERSION = '4.4.0';
const JAVA_FLAGS = ['-Xmx512m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1'];
const ARTIFACTS = [
  ['org.apache.kafka', 'kafka_2.13', VERSION],
  ['org.slf4j', 'slf4j-simple', '1.7.36'],
];

/** Someone's own broker, as host:port. It cannot be restarted and has no TLS listener, so those tests are skipped. */
export const OWN_BROKERS = process.env.VARISTREAM_TEST_KAFKA_BROKERS?.split(',');

/** The plain listener's clients stay free to do anything. */
const AUTHORISER = {
  'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
  'super.users': 'User:ANONYMOUS',
};

/** The one account of a secured broker. */
export const ACCOUNT = { username: 'test', password: 'test-only' };

/** @param {string} folder */
async function download(folder) {
  const dependencies = ARTIFACTS.map(
    ([group, name, version]) =>
      `<dependency><groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version></dependency>`,
  );
  writeFileSync(
    join(folder, 'pom.xml'),
    `<project><modelVersion>4.0.0</modelVersion><groupId>local</groupId><artifactId>broker</artifactId>
    <version>1</version><dependencies>${dependencies.join('')}</dependencies></project>`,
  );
  await run('mvn', ['-B', '-q', 'dependency:copy-dependencies', '-DoutputDirectory=libs'], { cwd: folder });
}

/** The flags that run the broker's classes, which the first call downloads. Throws with the cure. */
export async function requireKafka() {
  try {
    const { stderr } = await run('java', ['-version']);
    if (!(Number(/version "(\d+)/.exec(stderr)?.[1]) >= 17)) throw new Error('Java is too old');
    return [...JAVA_FLAGS, '-cp', join(await cached(`kafka-${VERSION}`, download), 'libs', '*')];
  } catch (error) {
    const why = /** @type {Error} */ (error).message.split('\n')[0];
    throw new Error(
      `Cannot get Kafka (${why}). Install Java 17 or later and Maven (apt-get install default-jre-headless maven).`,
    );
  }
}

/** For `describe.skipIf`: false, with a notice, if there can be no broker here. With CI=true that throws. */
export async function hasKafka() {
  try {
    return Boolean(await requireKafka());
  } catch (error) {
    if (process.env.CI === 'true') throw error;
    process.stderr.write(`Skipping the tests that need Kafka. ${/** @type {Error} */ (error).message}\n`);
    return false;
  }
}

/** Makes a self-signed certificate, and returns the settings of a listener with TLS and SASL. @param {string} folder */
async function secure(folder) {
  const { username, password } = ACCOUNT;
  const keystore = join(folder, 'broker.p12');
  const store = ['-keystore', keystore, '-storepass', password, '-alias', 'broker'];
  const subject = ['-dname', 'CN=localhost', '-ext', 'SAN=dns:localhost,ip:127.0.0.1'];
  await run('keytool', ['-genkeypair', '-keyalg', 'EC', ...subject, ...store]);
  await run('keytool', ['-exportcert', '-rfc', '-file', join(folder, 'ca.pem'), ...store]);
  const login = 'org.apache.kafka.common.security';
  const scram = `${login}.scram.ScramLoginModule required;`;
  return {
    'ssl.keystore.location': keystore,
    'ssl.keystore.password': password,
    'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER',
    // Kafka's own validator of unsigned tokens, which checks their times and their scope.
    'listener.name.sasl_ssl.oauthbearer.sasl.jaas.config': `${login}.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="kafka";`,
    'listener.name.sasl_ssl.oauthbearer.connections.max.reauth.ms': 3_600_000,
    'listener.name.sasl_ssl.plain.sasl.jaas.config': `${login}.plain.PlainLoginModule required user_${username}="${password}";`,
    'listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config': scram,
    'listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config': scram,
  };
}

const freeAddress = async () => `127.0.0.1:${await freePort()}`;

/** One broker's process. `start` starts it again after `kill`, with its data and ports. @param {string[]} args */
function brokerProcess(args) {
  /** @type {ReturnType<typeof startProgram> | undefined} */
  let java;
  return {
    async start() {
      // In a process group of its own, so that Ctrl-C stops its clients first.
      const program = startProgram('java', args, { detached: true });
      java = program;
      let hasStarted = false;
      program.child.stderr.on('data', (text) => {
        hasStarted ||= (text + program.output()).includes('Kafka Server started');
      });
      await program.until('it started', () => hasStarted);
    },
    /** SIGTERM hands its partitions over first. @param {NodeJS.Signals} [signal] */
    kill: async (signal) => void (await java?.stop(signal)),
    freeze: () => java?.child.kill('SIGSTOP'),
    thaw: () => java?.child.kill('SIGCONT'),
  };
}

/**
 * Starts `count` brokers with default size limits, on free ports. With `secured` the first also listens with TLS and
 * SASL, and at `relayed.target` for a relay of the caller's at `relayed.address`. With `confined`, the secured
 * listener's account may do only what ACLs allow.
 * @param {{ secured?: boolean, confined?: boolean, count?: number }} [options]
 */
export async function startKafka({ secured = false, confined = false, count = 1 } = {}) {
  const flags = await requireKafka();
  const folder = mkdtempSync(join(tmpdir(), 'varistream-kafka-'));
  const addresses = (/** @type {number} */ length) => Promise.all(Array.from({ length }, freeAddress));
  const [brokers, controllers, [tls, target, address]] = await Promise.all([count, count, 3].map(addresses));
  const clusterId = randomBytes(16).toString('base64url');
  const account = `[name=${ACCOUNT.username},password=${ACCOUNT.password}]`;
  const accounts = secured ? [256, 512].flatMap((bits) => ['--add-scram', `SCRAM-SHA-${bits}=${account}`]) : [];

  const prepare = async (/** @type {string} */ plain, /** @type {number} */ i) => {
    const isSecured = secured && i === 0;
    const listeners = (/** @type {string} */ relay) =>
      `PLAINTEXT://${plain}${isSecured ? `,SASL_SSL://${tls},RELAYED://${relay}` : ''}`;
    const settings = {
      'process.roles': 'broker,controller',
      'node.id': i + 1,
      listeners: `${listeners(target)},CONTROLLER://${controllers[i]}`,
      'advertised.listeners': listeners(address),
      'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,RELAYED:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT',
      'controller.listener.names': 'CONTROLLER',
      'controller.quorum.voters': controllers.map((voter, j) => `${j + 1}@${voter}`).join(','),
      'controller.quorum.fetch.timeout.ms': 5000,
      'log.dirs': join(folder, `logs-${i}`),
      'default.replication.factor': count,
      'min.insync.replicas': Math.min(2, count),
      'offsets.topic.replication.factor': count,
      'offsets.topic.num.partitions': count,
      'transaction.state.log.replication.factor': 1,
      'transaction.state.log.num.partitions': 1,
      'transaction.state.log.min.isr': 1,
      'group.initial.rebalance.delay.ms': 0,
      'group.min.session.timeout.ms': 1000,
      'auto.create.topics.enable': false,
      'log.cleaner.backoff.ms': 500,
      'log.cleaner.dedupe.buffer.size': 2 ** 22,
      // A killed broker may register again only when its old session has ended.
      'broker.session.timeout.ms': count > 1 ? 5000 : 3000,
      'broker.heartbeat.interval.ms': 500,
      ...(isSecured ? await secure(folder) : {}),
      ...(confined ? AUTHORISER : {}),
    };
    const properties = join(folder, `server-${i}.properties`);
    const lines = Object.entries(settings).map(([key, value]) => `${key}=${value}\n`);
    writeFileSync(properties, lines.join(''));
    const format = ['format', `--cluster-id=${clusterId}`, '-c', properties, ...accounts];
    await run('java', [...flags, 'kafka.tools.StorageTool', ...format]);
    return brokerProcess([...flags, 'kafka.Kafka', properties]);
  };

  const nodes = await Promise.all(brokers.map(prepare));
  const start = async () => void (await Promise.all(nodes.map((node) => node.start())));
  const kill = async () => void (await Promise.all(nodes.map((node) => node.kill())));
  const stop = () => kill().then(() => rmSync(folder, { recursive: true, force: true }));
  await start();
  const caFile = join(folder, 'ca.pem');
  return { brokers, nodes, folder, securedBrokers: [tls], relayed: { address, target }, caFile, start, kill, stop };
}
