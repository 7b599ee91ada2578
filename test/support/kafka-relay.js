// A relay in front of a test's own broker, which plays an older or a stricter one, or loses replies.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { intBytes, textBytes } from '#shared/kafka/wire';

export const API = { produce: 0, fetch: 1, metadata: 3, apiVersions: 18, createTopics: 19, alterClientQuotas: 49 };
const POLICY_VIOLATION = 44;

function onFrames(socket, handle) {
  let held = Buffer.alloc(0);
  socket.on('data', (bytes) => {
    held = Buffer.concat([held, bytes]);
    while (held.length >= 4 && held.length >= 4 + held.readInt32BE()) {
      const frame = held.subarray(0, 4 + held.readInt32BE());
      held = held.subarray(frame.length);
      handle(frame);
    }
  });
}

/** A reply to CreateTopics, version 3. */
function refusalOf(request) {
  const topics = 14 + request.readInt16BE(12);
  const name = request.subarray(topics + 4, topics + 6 + request.readInt16BE(topics + 4));
  const head = Buffer.from([0, 0, 0, 0, ...request.subarray(8, 12), 0, 0, 0, 0, 0, 0, 0, 1]);
  const reply = Buffer.concat([head, name, Buffer.from([0, POLICY_VIOLATION, 0xff, 0xff])]);
  reply.writeInt32BE(reply.length - 4);
  return reply;
}

/**
 * `newest` caps the versions by API key, `forbidden` is a topic setting to refuse, and `losesReply(key)` may cut the
 * connection in place of an answer. `relay.seen` has each "key/version" that was sent.
 */
export async function startRelay({ address, target }, { newest = {}, forbidden, losesReply = () => false } = {}) {
  const [seen, sockets] = [new Set(), new Set()];
  const server = createServer((client) => {
    const broker = connect(Number(target.split(':')[1]), '127.0.0.1');
    const keys = new Map();
    for (const socket of [client, broker]) {
      sockets.add(socket);
      socket.on('error', () => undefined).on('close', () => [client, broker].map((each) => each.destroy()));
    }
    onFrames(client, (request) => {
      const key = request.readInt16BE(4);
      seen.add(`${key}/${request.readInt16BE(6)}`);
      keys.set(request.readInt32BE(8), key);
      if (key === API.createTopics && forbidden && request.includes(forbidden)) client.write(refusalOf(request));
      else broker.write(request);
    });
    onFrames(broker, (reply) => {
      const key = keys.get(reply.readInt32BE(4));
      for (let i = 0, at = 14; key === API.apiVersions && i < reply.readInt32BE(10); i++, at += 6)
        reply.writeInt16BE(Math.min(reply.readInt16BE(at + 4), newest[reply.readInt16BE(at)] ?? 99), at + 4);
      if (losesReply(key)) client.destroy();
      else client.write(reply);
    });
  });
  await once(server.listen(Number(address.split(':')[1]), '127.0.0.1'), 'listening');
  const stop = () => {
    for (const socket of sockets) socket.destroy();
    return once(server.close(), 'close');
  };
  return { seen, stop };
}

/** kafkajs has no AlterClientQuotas, so this is its version 0. */
export async function setFetchQuota(broker, clientId, bytesASecond) {
  const [one, rate] = [intBytes(4, 1), Buffer.alloc(8)];
  rate.writeDoubleBE(bytesASecond);
  const header = [intBytes(2, API.alterClientQuotas), intBytes(2, 0), one, textBytes('test')];
  const entry = [
    one,
    textBytes('client-id'),
    textBytes(clientId),
    one,
    textBytes('consumer_byte_rate'),
    rate,
    Buffer.of(0),
  ];
  const request = Buffer.concat([...header, one, ...entry, Buffer.of(0)]);
  const socket = connect(Number(broker.split(':')[1]), '127.0.0.1');
  socket.write(Buffer.concat([intBytes(4, request.length), request]));
  await once(socket, 'data').finally(() => socket.destroy());
}
