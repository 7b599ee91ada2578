// The scoring server's metrics. Dashboards and alerts depend on these names: add, but never rename.
import { type Counter, exponentialBuckets, type Histogram } from 'prom-client';
import type { Telemetry } from '../../../shared/telemetry/metrics.js';
import type { Follower } from './follower.js';

/** From 1 ms to 33 s. */
const REQUEST_BUCKETS = exponentialBuckets(0.001, 2, 16);

export class ScorerMetrics {
  readonly requests: Counter;
  readonly requestSeconds: Histogram;
  readonly documents: Counter;
  readonly rejected: Counter;
  readonly loads: Counter;

  constructor(private readonly telemetry: Telemetry) {
    const codes = ['200', '400', '401', '413', '429', '500', '503'];
    this.requests = telemetry.counter('scorer_requests_total', 'Requests to /v1/score.', 'code', codes);
    this.requestSeconds = telemetry.histogram(
      'scorer_request_duration_seconds',
      'Time of a scored request, from its headers to its reply.',
      REQUEST_BUCKETS,
    );
    this.documents = telemetry.counter('scorer_documents_total', 'Documents scored.');
    this.rejected = telemetry.counter('scorer_rejected_documents_total', 'Documents answered with an error.');
    this.loads = telemetry.counter('scorer_loads_total', 'Checkpoint loads.', 'outcome', ['loaded', 'failed']);
  }

  watch(follower: Follower, queued: () => number): void {
    const { telemetry } = this;
    telemetry.computed('scorer_queued_requests', 'Requests in progress.', queued);
    telemetry.computed('scorer_stale', '1 while the latest checkpoint cannot be loaded.', () =>
      Number(follower.trouble !== undefined),
    );
    telemetry.computed('scorer_checkpoint_step', 'Step of the served checkpoint.', () => follower.current?.info.step);
    telemetry.computed(
      'scorer_checkpoint_age_seconds',
      'Time since the served checkpoint was written.',
      () => follower.current && (Date.now() - Date.parse(follower.current.info.createdAt)) / 1000,
    );
  }
}
