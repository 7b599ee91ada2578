// The Grafana dashboard, as rows of [title, unit, { legend: query }].
const SCOPE = 'namespace=~"$namespace", job="$job"';

const of = (name, more = '') => `varistream_${name}{${SCOPE}${more}}`;
const rate = (name) => `rate(${of(name)}[$__rate_interval])`;
const total = (name, label) => (label ? `sum by (${label}) (${rate(name)})` : `sum(${rate(name)})`);
const quantile = (share, name) => `histogram_quantile(${share}, ${total(`${name}_bucket`, 'le')})`;
const spread = (name) => ({ median: quantile(0.5, name), p99: quantile(0.99, name) });

const ROWS = {
  Training: [
    ['Documents a second', 'short', { read: total('ingested_documents_total'), learned: total('documents_total') }],
    ['Tokens a second', 'short', { read: total('ingested_tokens_total'), learned: total('tokens_total') }],
    ['Records to learn from', 'short', { 'partition {{partition}}': `max by (partition) (${of('lag_records')})` }],
    ['Quality on unseen data, nats (higher is better)', 'none', { quality: `avg(${of('quality_nats')})` }],
    ['Replayed documents a second', 'short', { replayed: total('replayed_documents_total') }],
    ['Vocabulary', 'short', { terms: `max(${of('vocabulary_terms')})` }],
    ['Unknown words', 'percentunit', { share: `max(${of('unknown_word_ratio')})` }],
    [
      'Records left out a second',
      'short',
      {
        'rejected: {{reason}}': total('rejected_records_total', 'reason'),
        'passed over: {{reason}}': total('passed_over_records_total', 'reason'),
        lost: total('lost_records_total'),
      },
    ],
  ],
  Topics: [
    ['Events in the last hour', 'short', { '{{kind}}': `sum by (kind) (increase(${of('topic_events_total')}[1h]))` }],
    ['Documents set aside a second', 'short', { '{{reason}}': total('set_aside_documents_total', 'reason') }],
    [
      'Free slots',
      'short',
      { free: `max(${of('free_topic_slots')})`, 'subject waiting': `max(${of('subject_waiting')})` },
    ],
  ],
  Coordination: [
    ['Step time', 's', spread('step_duration_seconds')],
    ['Round time on workers', 's', spread('round_duration_seconds')],
    ['Staleness, steps', 'short', spread('staleness_steps')],
    ['Refused updates a second', 'short', { '{{reason}}': total('refused_updates_total', 'reason') }],
    [
      'Checkpoints',
      's',
      {
        age: `max(${of('checkpoint_age_seconds')})`,
        'time to write': `${total('checkpoint_duration_seconds_sum')} / ${total('checkpoint_duration_seconds_count')}`,
      },
    ],
    [
      'Takeovers, and batches ingested again',
      'short',
      { epoch: `max(${of('epoch')})`, 'ingested again, last hour': `sum(increase(${of('reingests_total')}[1h]))` },
    ],
    ['Retries a second', 'short', { '{{dependency}}': total('retries_total', 'dependency') }],
  ],
  Scoring: [
    [
      'Requests and documents a second',
      'short',
      { 'HTTP {{code}}': total('scorer_requests_total', 'code'), documents: total('scorer_documents_total') },
    ],
    ['Request time', 's', spread('scorer_request_duration_seconds')],
    ['Records to score', 'short', { 'partition {{partition}}': `max by (partition) (${of('scores_lag_records')})` }],
    [
      'Partitions being scored, and records that could not be',
      'short',
      {
        partitions: `sum(${of('scores_assigned_partitions')})`,
        'errors a second': total('scorer_rejected_documents_total'),
      },
    ],
    ['Step of the served checkpoint', 'short', { '{{instance}}': of('scorer_checkpoint_step') }],
    ['Generations of the served topics', 'short', { '{{instance}}': of('scorer_topic_generations') }],
    ['Age of the served checkpoint', 's', { '{{instance}}': of('scorer_checkpoint_age_seconds') }],
  ],
  Processes: [
    ['Processes', 'short', { '{{service}} ({{kernels}})': `count by (service, kernels) (${of('info')})` }],
    [
      'CPU cores',
      'short',
      { '{{service}} {{instance}}': named(`rate(process_cpu_seconds_total{${SCOPE}}[$__rate_interval])`) },
    ],
    ['Memory', 'bytes', { '{{service}} {{instance}}': named(`process_resident_memory_bytes{${SCOPE}}`) }],
  ],
};

function named(query) {
  return `${query} * on (namespace, instance) group_left (service) ${of('info')}`;
}

const [COLUMNS, WIDTH, HEIGHT] = [3, 8, 8];

export function dashboard() {
  const datasource = { type: 'prometheus', uid: '$datasource' };
  const panels = [];
  let y = 0;
  for (const [row, charts] of Object.entries(ROWS)) {
    panels.push({ id: panels.length + 1, type: 'row', title: row, gridPos: { x: 0, y: y++, w: 24, h: 1 } });
    for (const [index, [title, unit, queries]] of charts.entries()) {
      panels.push({
        id: panels.length + 1,
        type: 'timeseries',
        title,
        datasource,
        gridPos: { x: (index % COLUMNS) * WIDTH, y: y + Math.floor(index / COLUMNS) * HEIGHT, w: WIDTH, h: HEIGHT },
        fieldConfig: { defaults: { unit }, overrides: [] },
        targets: Object.entries(queries).map(([legendFormat, expr], i) => ({ refId: 'ABC'[i], expr, legendFormat })),
      });
    }
    y += Math.ceil(charts.length / COLUMNS) * HEIGHT;
  }
  const choice = (name, query) => ({ type: 'query', name, datasource, query, refresh: 2 });
  const list = [
    { type: 'datasource', name: 'datasource', query: 'prometheus' },
    // Outside Kubernetes there is no such label, and "All" matches its absence.
    {
      ...choice('namespace', 'label_values(varistream_info, namespace)'),
      includeAll: true,
      allValue: '.*',
      current: { text: 'All', value: '$__all' },
    },
    choice('job', 'label_values(varistream_info{namespace=~"$namespace"}, job)'),
  ];
  const time = { from: 'now-1h', to: 'now' };
  return {
    uid: 'varistream',
    title: 'varistream',
    schemaVersion: 39,
    refresh: '30s',
    time,
    templating: { list },
    panels,
  };
}
