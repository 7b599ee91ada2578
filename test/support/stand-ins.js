// Stand-ins on loopback for a Schema Registry (Confluent's REST API) and an OAuth 2 token endpoint (RFC 6749).
import { once } from 'node:events';
import { createServer } from 'node:http';

async function serveJson(answer) {
  const server = createServer(async (request, response) => {
    const [status, body] = answer(request, Buffer.concat(await request.toArray()).toString());
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => {
    server.close();
    server.closeAllConnections();
  };
  return { url: `http://127.0.0.1:${server.address().port}`, stop };
}

const basic = (username, password) => `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;

export const guidOf = (id) => `00000000-0000-4000-8000-${String(id).padStart(12, '0')}`;

/** The five bytes that Confluent's serialisers put before a value. */
export function framed(id, ...parts) {
  const frame = Buffer.alloc(5);
  frame.writeInt32BE(id, 1);
  return Buffer.concat([frame, ...parts.map((part) => Buffer.from(part))]);
}

/** `register` gives a schema's id. While `isDown` is set, it answers 503. */
export async function startRegistry({ username, password } = {}) {
  const schemas = [];
  const registry = await serveJson(({ url, headers }) => {
    if (registry.isDown) return [503, {}];
    if (username && headers.authorization !== basic(username, password)) return [401, { error_code: 401 }];
    const [, id] = /^\/schemas\/(?:ids\/|guids\/.*-)(-?\d+)$/.exec(url) ?? [];
    if (id) return schemas[id - 1] ? [200, schemas[id - 1].stored] : [404, { error_code: 40403 }];
    const [, subject] = /^\/subjects\/([^/]+)\/versions\/(?:1|latest)(\?|$)/.exec(url) ?? [];
    const found = subject && schemas.find((each) => each.subject === decodeURIComponent(subject));
    return found ? [200, found.stored] : [404, { error_code: subject ? 40401 : 404 }];
  });
  registry.register = (schemaType, given, { subject, references } = {}) => {
    const schema = typeof given === 'string' ? given : JSON.stringify(given);
    // The registry leaves out the type of an Avro schema.
    return schemas.push({ subject, stored: { schema, references, ...(schemaType !== 'AVRO' && { schemaType }) } });
  };
  return registry;
}

/** It gives unsigned JSON Web Tokens for client credentials. `issued` counts them. */
export async function startTokenEndpoint({ username, password }, seconds = 3600) {
  const endpoint = await serveJson(({ method, headers }, body) => {
    const form = new URLSearchParams(body);
    if (method !== 'POST' || form.get('grant_type') !== 'client_credentials')
      return [400, { error: 'unsupported_grant_type' }];
    if (headers.authorization !== basic(username, password)) return [401, { error: 'invalid_client' }];
    const iat = Math.floor(Date.now() / 1000) - 1;
    const parts = [{ alg: 'none' }, { sub: username, iat, exp: iat + 1 + seconds, scope: form.get('scope') }];
    const token = `${parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.`;
    endpoint.issued++;
    return [200, { access_token: token, token_type: 'Bearer', expires_in: seconds }];
  });
  return Object.assign(endpoint, { issued: 0 });
}
