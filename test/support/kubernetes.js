// A real Kubernetes control plane on loopback: etcd, the API server and the controllers. With no kubelet, pods stay Pending.
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { freePort, requireTool, run, startProgram } from './tools.js';

const CONTROLLERS = 'deployment,replicaset,job,disruption,serviceaccount,garbagecollector,horizontalpodautoscaling';
const flagsOf = (settings) => Object.entries(settings).map(([name, value]) => `--${name}=${value}`);

export async function startKubernetes() {
  const [kubectlPath, helmPath] = await Promise.all([requireTool('kubectl'), requireTool('helm')]);
  const folder = mkdtempSync(join(tmpdir(), 'varistream-kubernetes-'));
  const inFolder = (file) => join(folder, file);
  const [client, peer, port] = [await freePort(), await freePort(), await freePort()];
  const [clientUrl, peerUrl] = [client, peer].map((each) => `http://127.0.0.1:${each}`);
  const [server, token, key, certificate] = [
    `https://127.0.0.1:${port}`,
    randomUUID(),
    inFolder('key'),
    inFolder('crt'),
  ];
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  await run('openssl', [...request.split(' '), '-keyout', key, '-out', certificate]);
  writeFileSync(inFolder('tokens'), `${token},admin,1,system:masters\n`);
  writeFileSync(
    inFolder('config'),
    JSON.stringify({
      apiVersion: 'v1',
      kind: 'Config',
      clusters: [{ name: 'test', cluster: { server, 'certificate-authority': certificate } }],
      users: [{ name: 'test', user: { token } }],
      contexts: [{ name: 'test', context: { cluster: 'test', user: 'test' } }],
      'current-context': 'test',
    }),
  );

  // Nothing of the developer's own clusters, caches or proxies is in reach.
  const env = { PATH: process.env.PATH, HOME: folder, KUBECONFIG: inFolder('config') };
  const programs = [];
  const start = (name, settings) => {
    programs.unshift(startProgram(join(dirname(kubectlPath), name), flagsOf(settings), { cwd: folder, env }));
    return programs[0];
  };
  const callerOf =
    (path) =>
    async (args, input = undefined) => {
      const running = run(path, args.map(String), { env, maxBuffer: 2 ** 26 });
      running.child.stdin.end(input && JSON.stringify(input));
      return (await running).stdout;
    };
  const [kubectl, helm] = [kubectlPath, helmPath].map(callerOf);
  const stop = async () => {
    await Promise.all(programs.map((program) => program.stop()));
    rmSync(folder, { recursive: true, force: true });
  };

  start('etcd', {
    'data-dir': 'etcd',
    'unsafe-no-fsync': true,
    'listen-client-urls': clientUrl,
    'advertise-client-urls': clientUrl,
    'listen-peer-urls': peerUrl,
    'initial-advertise-peer-urls': peerUrl,
    'initial-cluster': `default=${peerUrl}`,
  });
  const api = start('kube-apiserver', {
    'etcd-servers': clientUrl,
    'bind-address': '127.0.0.1',
    'advertise-address': '127.0.0.1',
    'secure-port': port,
    'endpoint-reconciler-type': 'none',
    'tls-cert-file': certificate,
    'tls-private-key-file': key,
    'token-auth-file': inFolder('tokens'),
    'authorization-mode': 'RBAC',
    'service-account-key-file': key,
    'service-account-signing-key-file': key,
    'service-account-issuer': server,
    'service-cluster-ip-range': '10.96.0.0/24',
  });
  const isReady = () =>
    new Promise((resolve) => setTimeout(resolve, 500)).then(() => kubectl(['get', '--raw', '/readyz']));
  await api.until('it was ready', () => isReady().catch(() => false));
  start('kube-controller-manager', {
    kubeconfig: env.KUBECONFIG,
    'secure-port': 0,
    'leader-elect': false,
    controllers: CONTROLLERS,
  });

  /** A new namespace that admits only pods of the `restricted` standard, and the two tools set to it. */
  async function namespace(name) {
    const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
    await kubectl(['create', '-f', '-'], { apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } });
    const within = (tool) => (args, input) => tool(['--namespace', name, ...args], input);
    const list = async (kinds) => JSON.parse(await within(kubectl)(['get', kinds, '--output=json'])).items;
    return { kubectl: within(kubectl), helm: within(helm), list };
  }
  return { namespace, stop };
}
