// Starts `varistream serve` and talks to it. Plain JavaScript, for scripts too.
import { Agent, request } from 'node:http';
import { fileURLToPath } from 'node:url';
import { startProgram } from './tools.js';

export const BIN = fileURLToPath(new URL('../../bin/varistream.js', import.meta.url));

export function clientOf(url) {
  const agent = new Agent({ keepAlive: true });
  /** A request that the caller ends. `reply` gives its status, headers and text. */
  const open = (method, path, headers = {}) => {
    const sent = request(url + path, { method, headers, agent });
    const reply = new Promise((resolve, reject) => {
      sent.on('error', reject).on('response', (response) => {
        const { statusCode: status, headers } = response;
        response
          .toArray()
          .then((chunks) => resolve({ status, headers, text: Buffer.concat(chunks).toString() }), reject);
      });
    });
    return { sent, reply };
  };
  const call = (method, path, body, headers) => {
    const { sent, reply } = open(method, path, headers);
    sent.end(body);
    return reply;
  };
  const get = (path, headers) => call('GET', path, undefined, headers);
  const post = (body, headers) => call('POST', '/v1/score', body, headers);
  return {
    open,
    get,
    post,
    score: async (documents, headers) => JSON.parse((await post(JSON.stringify({ documents }), headers)).text),
    /** One series' value, such as `metric('varistream_scorer_loads_total{outcome="failed"}')`. */
    async metric(series) {
      const lines = (await get('/metrics')).text.split('\n');
      return Number(lines.find((line) => line.startsWith(`${series} `))?.slice(series.length));
    },
  };
}

export async function startServer(location, flags = [], env = {}) {
  const args = [BIN, 'serve', location, '--port', 0, ...flags];
  const program = startProgram(process.execPath, args, { env: { ...process.env, ...env } });
  const url = await program.until('it listened', () => /"url":"([^"]+)"/.exec(program.output())?.[1]);
  return { ...program, ...clientOf(url), url };
}
