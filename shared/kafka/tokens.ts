// Logins by bearer token (SASL OAUTHBEARER, RFC 7628): from an OAuth 2 server, or signed with an AWS identity for MSK.
import type { Mechanism } from 'kafkajs';
import type { KafkaOptions } from '../config/cluster.js';
import { InputError, messageOf, RunError } from '../errors.js';
import { awsRegion, prepareAwsSdk } from '../storage/aws.js';
import { basicLogin, requestJson } from './http.js';
import { intBytes } from './wire.js';

interface Token {
  value: string;
  lifetimeMs: number;
}

/** A token is renewed at this share of its life, so that a session never begins with one about to end. */
const RENEWAL_SHARE = 0.5;
const UNSTATED_SECONDS = 60;
const MSK_SECONDS = 900;
const SEPARATOR = '\x01';

/** The client credentials grant: RFC 6749, section 4.4. */
function oauthTokens({ oauth, username = '', password = '' }: KafkaOptions): () => Promise<Token> {
  if (!oauth) throw new InputError('kafka.sasl is oauthbearer, so set kafka.oauth.tokenUrl too.');
  const { tokenUrl, scope, audience } = oauth;
  const form = { grant_type: 'client_credentials', ...(scope && { scope }), ...(audience && { audience }) };
  const request = { server: 'the token endpoint', setting: 'kafka.oauth.tokenUrl', url: new URL(tokenUrl) };
  const headers = { 'content-type': 'application/x-www-form-urlencoded', accept: 'application/json' };
  const authorization = basicLogin(encodeURIComponent(username), encodeURIComponent(password));
  const bodyOf = (fields: Record<string, string>): string => String(new URLSearchParams(fields));
  return async () => {
    let reply = await requestJson({ ...request, headers: { ...headers, authorization }, body: bodyOf(form) });
    // Section 2.3.1 has two ways to log in, and some servers take only the second.
    if (reply.status === 400 || reply.status === 401) {
      const body = bodyOf({ ...form, client_id: username, client_secret: password });
      reply = await requestJson({ ...request, headers, body });
    }
    const { access_token: value, expires_in: seconds, error } = reply.json;
    if (typeof value === 'string') return { value, lifetimeMs: 1000 * (Number(seconds) || UNSTATED_SECONDS) };
    const why = /^[a-z_]{1,40}$/.test(`${error ?? ''}`) ? error : `HTTP ${reply.status}`;
    throw new InputError(
      `The token endpoint at ${request.url.origin} gave "${username}" no token (${why}). Check kafka.oauth, kafka.username and the password.`,
    );
  };
}

/** A presigned kafka-cluster:Connect request. The region is the one in a broker's name, else the environment's. */
export async function mskToken(brokers: string[], now = new Date()): Promise<Token> {
  prepareAwsSdk();
  const [{ SignatureV4 }, { Sha256 }, { defaultProvider }] = await Promise.all([
    import('@smithy/signature-v4'),
    import('@smithy/core/checksum'),
    import('@aws-sdk/credential-provider-node'),
  ]);
  const credentials = await defaultProvider()().catch((error: Error) => {
    if (!/Could not load credentials from any/.test(messageOf(error)))
      throw new RunError(`Cannot get AWS credentials for kafka.sasl aws-msk-iam (${error.name}).`);
    throw new InputError(
      'kafka.sasl is aws-msk-iam, but no AWS credentials were found. Give it a role, or AWS_PROFILE.',
    );
  });
  const region = /\.kafka(?:-serverless)?\.([a-z\d-]+)\.amazonaws\.com/.exec(brokers[0])?.[1] ?? (await awsRegion());
  const hostname = `kafka.${region}.amazonaws.com`;
  const request = { method: 'GET', protocol: 'https:', hostname, path: '/', headers: { host: hostname } };
  const lifetimeMs = Math.min(1000 * MSK_SECONDS, Number(credentials.expiration ?? Infinity) - Number(now));
  const signer = new SignatureV4({ service: 'kafka-cluster', region, credentials, sha256: Sha256 });
  const { query } = await signer.presign(
    { ...request, query: { Action: 'kafka-cluster:Connect' } },
    { expiresIn: Math.max(1, Math.floor(lifetimeMs / 1000)), signingDate: now },
  );
  const fields = Object.entries({ ...query, 'User-Agent': 'varistream' });
  const url = `https://${hostname}/?${fields.map(([name, value]) => `${name}=${encodeURIComponent(String(value))}`).join('&')}`;
  return { value: Buffer.from(url).toString('base64url'), lifetimeMs };
}

/** All connections share a token. */
function cached(get: () => Promise<Token>): () => Promise<Token> {
  let held: { token: Promise<Token>; renewMs: number } | undefined;
  return () => {
    if (held && Date.now() < held.renewMs) return held.token;
    const mine = { token: get(), renewMs: Infinity };
    held = mine;
    mine.token.then(
      ({ lifetimeMs }) => Object.assign(mine, { renewMs: Date.now() + RENEWAL_SHARE * lifetimeMs }),
      () => Object.assign(mine, { renewMs: 0 }),
    );
    return mine.token;
  };
}

/** kafkajs' own mechanism does not read the broker's answer, and so takes a refusal for success. */
export function bearerLogin(options: KafkaOptions): Mechanism {
  const token = cached(options.sasl === 'aws-msk-iam' ? () => mskToken(options.brokers) : oauthTokens(options));
  const extensions = Object.entries(options.oauth?.extensions ?? {}).map(([name, value]) => `${name}=${value}`);
  return {
    mechanism: 'oauthbearer',
    authenticationProvider: ({ saslAuthenticate }) => ({
      async authenticate() {
        const message = Buffer.from(
          ['n,,', `auth=Bearer ${(await token()).value}`, ...extensions, '', ''].join(SEPARATOR),
        );
        const refusal = await saslAuthenticate({
          request: { encode: () => Buffer.concat([intBytes(4, message.length), message]) },
          response: { decode: (bytes) => bytes.subarray(4), parse: (bytes) => bytes.toString() },
        }).catch((error) => {
          if (error.type !== 'SASL_AUTHENTICATION_FAILED') throw error;
          return messageOf(error);
        });
        if (refusal) throw Object.assign(new Error(refusal.slice(0, 200)), { name: 'KafkaJSSASLAuthenticationError' });
      },
    }),
  };
}
