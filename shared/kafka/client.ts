// How a job's settings connect to a broker: TLS, the login and the sockets.
import { readFileSync } from 'node:fs';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { ISocketFactory, KafkaConfig, SASLOptions } from 'kafkajs';
import type { KafkaOptions } from '../config/cluster.js';
import { codeOf, InputError } from '../errors.js';
import type { Address } from './kafkajs.js';
import { bearerLogin } from './tokens.js';

/** kafkajs' default of one second is short for TLS. */
const CONNECTION_TIMEOUT_MS = 5000;
/** Before a session ends. With kafkajs' ten seconds, a short session logs in at every request, which brokers refuse. */
const LOGIN_AGAIN_MS = 1000;
const KEEP_ALIVE_MS = 60_000;
/** kafkajs splits an address at its first colon, so an IPv6 host passes through it with these in their place. */
const COLON = '~';

export type ClientConfig = Omit<KafkaConfig, 'brokers'>;

export function readPem(path: string | undefined, setting: string): Buffer | undefined {
  try {
    return path === undefined ? undefined : readFileSync(path);
  } catch (error) {
    throw new InputError(`Cannot read ${setting}, ${path} (${codeOf(error)}).`);
  }
}

function tlsOf(options: KafkaOptions): KafkaConfig['ssl'] {
  const [ca, cert, key] = (['caFile', 'certFile', 'keyFile'] as const).map((setting) => {
    if (options[setting] !== undefined && !options.tls)
      throw new InputError(`kafka.${setting} is set but kafka.tls is not. Set kafka.tls to true.`);
    return readPem(options[setting], `kafka.${setting}`);
  });
  if (!cert !== !key) throw new InputError('Give both kafka.certFile and kafka.keyFile, or neither.');
  return options.tls && { ca, cert, key };
}

function saslOf(options: KafkaOptions): KafkaConfig['sasl'] {
  const { sasl, username, password } = options;
  if (!sasl && !username && !password) return undefined;
  if (sasl === 'aws-msk-iam' || (sasl === 'oauthbearer' && username && password)) return bearerLogin(options);
  if (sasl && username && password) return { mechanism: sasl, username, password } as SASLOptions;
  throw new InputError('SASL needs all of kafka.sasl, kafka.username and kafka.password (VARISTREAM_KAFKA_PASSWORD).');
}

export function clientConfigOf(options: KafkaOptions, requestTimeout: number): ClientConfig {
  const { clientId } = options;
  return {
    clientId,
    ssl: tlsOf(options),
    sasl: saslOf(options),
    connectionTimeout: CONNECTION_TIMEOUT_MS,
    reauthenticationThreshold: LOGIN_AGAIN_MS,
    requestTimeout,
  };
}

export function parseAddress(text: string): Address {
  const colon = text.lastIndexOf(':');
  return { host: text.slice(0, colon).replace(/^\[|\]$/g, ''), port: Number(text.slice(colon + 1)) };
}

/** As kafkajs takes it. */
export function seedOf({ host, port }: Address): string {
  return `${host.replaceAll(':', COLON)}:${port}`;
}

/** A client's sockets, which can be cut all at once. kafkajs' own disconnect waits for a frozen broker to answer. */
export class Sockets {
  private readonly open = new Set<Socket>();
  private isCut = false;

  readonly factory: ISocketFactory = ({ host: given, port, ssl, onConnect }) => {
    if (this.isCut) throw new Error('the client is closed');
    const host = given.replaceAll(COLON, ':');
    const socket = ssl
      ? connectTls({ host, port, ...(!isIP(host) && { servername: host }), ...ssl }, onConnect)
      : connect({ host, port }, onConnect);
    this.open.add(socket);
    return socket
      .setKeepAlive(true, KEEP_ALIVE_MS)
      .setNoDelay()
      .on('close', () => this.open.delete(socket));
  };

  cut(): void {
    this.isCut = true;
    for (const socket of this.open) socket.destroy(new Error('the client is closed'));
  }
}
