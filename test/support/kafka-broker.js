// A real Apache Kafka broker on loopback, for tests, benchmarks and `npm run cluster`. It needs Java 17 and, once, Maven.
import { execFile, spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const VERSION = '4.4.0';
const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'varistream', `kafka-${VERSION}`);
const LIBS = join(CACHE, 'libs');
const JAVA_FLAGS = ['-Xmx512m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-cp', join(LIBS, '*')];
const ARTIFACTS = [
  ['org.apache.kafka', 'kafka_2.13', VERSION],
  ['org.slf4j', 'slf4j-simple', '1.7.36'],
];
const LOG_TAIL_CHARACTERS = 4000;

/** The one account of a secured broker. */
export const ACCOUNT = { username: 'test', password: 'test-only' };

const run = promisify(execFile);

/** Why no broker can be started here, with the cure; undefined if one can. The first call downloads it. */
export function whyNoKafka() {
  const java = spawnSync('java', ['-version'], { encoding: 'utf8' });
  if (!(Number(/version "(\d+)/.exec(java.stderr ?? '')?.[1]) >= 17)) {
    return 'Kafka needs Java 17 or later: install it, for example with `apt install openjdk-17-jre-headless maven`.';
  }
  if (existsSync(LIBS)) return undefined;
  mkdirSync(CACHE, { recursive: true });
  const folder = mkdtempSync(join(CACHE, 'download-'));
  const dependencies = ARTIFACTS.map(
    ([group, name, version]) =>
      `<dependency><groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version></dependency>`,
  );
  writeFileSync(
    join(folder, 'pom.xml'),
    `<project><modelVersion>4.0.0</modelVersion><groupId>local</groupId><artifactId>broker</artifactId>
    <version>1</version><dependencies>${dependencies.join('')}</dependencies></project>`,
  );
  const maven = spawnSync('mvn', ['-B', '-q', 'dependency:copy-dependencies', '-DoutputDirectory=libs'], {
    cwd: folder,
  });
  // Another test file may have finished the same download first.
  if (maven.status === 0 && !existsSync(LIBS)) renameSync(join(folder, 'libs'), LIBS);
  rmSync(folder, { recursive: true, force: true });
  return existsSync(LIBS) ? undefined : 'Kafka is downloaded with Maven: install `mvn`, and let it reach its registry.';
}

/** @param {number} count */
export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => /** @type {import('node:net').AddressInfo} */ (server.address()).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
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
    'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512',
    'listener.name.sasl_ssl.plain.sasl.jaas.config': `${login}.plain.PlainLoginModule required user_${username}="${password}";`,
    'listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config': scram,
    'listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config': scram,
  };
}

/**
 * Starts a broker with default size limits, on free ports. With `secured` it also listens with TLS and SASL.
 * @param {{ secured?: boolean }} [options]
 */
export async function startKafka({ secured = false } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'varistream-kafka-'));
  const [plain, controller, tls] = (await freePorts(3)).map((port) => `127.0.0.1:${port}`);
  const listeners = `PLAINTEXT://${plain}${secured ? `,SASL_SSL://${tls}` : ''}`;
  const settings = {
    'process.roles': 'broker,controller',
    'node.id': 1,
    listeners: `${listeners},CONTROLLER://${controller}`,
    'advertised.listeners': listeners,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT',
    'controller.listener.names': 'CONTROLLER',
    'controller.quorum.voters': `1@${controller}`,
    'log.dirs': join(folder, 'logs'),
    'offsets.topic.replication.factor': 1,
    'offsets.topic.num.partitions': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.num.partitions': 1,
    'transaction.state.log.min.isr': 1,
    'group.initial.rebalance.delay.ms': 0,
    'group.min.session.timeout.ms': 1000,
    'auto.create.topics.enable': false,
    // A killed broker may register again only when its old session has ended.
    'broker.session.timeout.ms': 3000,
    'broker.heartbeat.interval.ms': 500,
    ...(secured ? await secure(folder) : {}),
  };
  const properties = join(folder, 'server.properties');
  const lines = Object.entries(settings).map(([key, value]) => `${key}=${value}\n`);
  writeFileSync(properties, lines.join(''));
  const account = `[name=${ACCOUNT.username},password=${ACCOUNT.password}]`;
  const accounts = secured ? [256, 512].flatMap((bits) => ['--add-scram', `SCRAM-SHA-${bits}=${account}`]) : [];
  const format = ['format', `--cluster-id=${randomBytes(16).toString('base64url')}`, '-c', properties, ...accounts];
  await run('java', [...JAVA_FLAGS, 'kafka.tools.StorageTool', ...format]);

  /** @type {import('node:child_process').ChildProcess | undefined} */
  let java;
  const killAtExit = () => java?.kill('SIGKILL');
  process.on('exit', killAtExit);

  /** Starts it again after `kill`, with its data and ports. */
  async function start() {
    // In a process group of its own, so that Ctrl-C stops its clients first.
    const child = spawn('java', [...JAVA_FLAGS, 'kafka.Kafka', properties], {
      stdio: ['ignore', 'ignore', 'pipe'],
      detached: true,
    });
    java = child;
    let tail = '';
    await new Promise((resolve, reject) => {
      child.once('exit', () => reject(new Error(`Kafka did not start:\n${tail}`)));
      child.stderr.on('data', (text) => {
        tail = tail.slice(-LOG_TAIL_CHARACTERS) + text;
        if (tail.includes('Kafka Server started')) resolve(undefined);
      });
    });
  }

  async function kill() {
    if (java?.kill('SIGKILL')) await once(java, 'exit');
    java = undefined;
  }

  async function stop() {
    await kill();
    process.off('exit', killAtExit);
    rmSync(folder, { recursive: true, force: true });
  }

  await start();
  return { brokers: [plain], securedBrokers: [tls], caFile: join(folder, 'ca.pem'), start, kill, stop };
}
