// Renders the Helm chart, and runs what it rendered as processes, in the place of a kubelet.
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseAllDocuments } from 'yaml';
import { BIN, clientOf } from './serve.js';
import { requireTool, run, startProgram } from './tools.js';

export const CHART = fileURLToPath(new URL('../../helm/varistream', import.meta.url));

/** `scenario` names a file in the chart's ci/ folder, and `values` go on top of it. */
export async function render(scenario, values = {}, release = 'news') {
  const files = ['--values', join(CHART, 'ci', `${scenario}-values.yaml`), '--values', '-'];
  const running = run(await requireTool('helm'), ['template', release, CHART, '--namespace', 'ml', ...files]);
  running.child.stdin.end(JSON.stringify(values));
  const { stdout: text } = await running;
  const resources = parseAllDocuments(text)
    .map((document) => document.toJS())
    .filter(Boolean);
  const all = (...kinds) => resources.filter(({ kind }) => kinds.includes(kind));
  const named = (kind, name) => all(kind).find(({ metadata }) => metadata.name === name);
  const workloads = all('Deployment', 'Job');
  const workload = (component) => workloads.find(({ spec }) => spec.template.spec.containers[0].name === component);
  return { text, resources, all, named, workloads, workload, pod: (component) => workload(component).spec.template };
}

export function selects(matchLabels, labels) {
  return Object.entries(matchLabels).every(([key, value]) => labels[key] === value);
}

/**
 * Starts a component's container with its rendered command and variables, and no others but those in `env`.
 * Volumes are made under the folder `root`, and so paths into them get that prefix. `secrets` is { name: { key: value } }.
 */
export function startPod(rendered, component, { root, secrets, env = {} }) {
  const { spec } = rendered.pod(component);
  const [container] = spec.containers;
  const mounts = container.volumeMounts.filter(({ readOnly }) => readOnly);
  const rooted = (text) => mounts.reduce((all, { mountPath }) => all.replaceAll(mountPath, root + mountPath), text);
  for (const { name, mountPath } of container.volumeMounts) {
    const { configMap, secret } = spec.volumes.find((volume) => volume.name === name);
    const files = configMap
      ? rendered.named('ConfigMap', configMap.name).data
      : secret
        ? secrets[secret.secretName]
        : {};
    mkdirSync(root + mountPath, { recursive: true });
    for (const [file, text] of Object.entries(files)) writeFileSync(join(root, mountPath, file), rooted(text));
  }
  symlinkSync(BIN, join(root, 'varistream'));
  const variables = container.env.map(({ name, value, valueFrom }) => {
    const source = valueFrom?.secretKeyRef;
    return [name, source ? secrets[source.name][source.key] : value];
  });
  const PATH = [root, dirname(process.execPath), '/usr/bin', '/bin'].join(delimiter);
  const [program, ...args] = [...container.command, ...container.args].map(rooted);
  const started = startProgram(program, args, {
    cwd: root,
    detached: true,
    env: { PATH, TMPDIR: join(root, 'tmp'), ...env, ...Object.fromEntries(variables) },
  });

  const portOf = (name) => container.ports.find((port) => port.name === name).containerPort;
  const statusOf = ({ httpGet: { port, path } }) =>
    fetch(`http://127.0.0.1:${portOf(port)}${path}`).then(
      ({ status }) => status,
      () => undefined,
    );
  return {
    ...started,
    portOf,
    clientAt: (port) => clientOf(`http://127.0.0.1:${portOf(port)}`),
    /** `probe` is startupProbe, readinessProbe or livenessProbe. */
    status: (probe) => statusOf(container[probe]),
    passes: (probe) => started.until(`its ${probe} passed`, async () => (await statusOf(container[probe])) === 200),
    /** As when a container is removed: whatever its first process started ends too. */
    remove() {
      try {
        process.kill(-started.child.pid, 'SIGKILL');
      } catch (error) {
        if (error.code !== 'ESRCH') throw error;
      }
      return started.exited;
    },
  };
}
