// The scoring server's metrics. Dashboards and alerts depend on these names: add, but never rename.
import { type Counter, exponentialBuckets, type Histogram } from 'prom-client';
import type { Telemetry } from '../../../shared/telemetry/metrics.js';
import type { Follower } from './follower.js';

/** From 1 ms to 33 s. */
const REQUEST_BUCKETS = exponentialBuckets(0.001, 2, 16);

/** Of `serve` and of `stream-scores`. */
export class ScoringMetrics {
  readonly documents: Counter;
  readonly rejected: Counter;
  readonly loads: Counter;

  constructor(protected readonly telemetry: Telemetry) {
    this.documents = telemetry.counter('scorer_documents_total', 'Documents scored.');
    this.rejected = telemetry.counter('scorer_rejected_documents_total', 'Documents answered with an error.');
    this.loads = telemetry.counter('scorer_loads_total', 'Checkpoint loads.', 'outcome', ['loaded', 'failed']);
  }

  follow(follower: Follower): void {
    const { telemetry } = this;
    telemetry.computed('scorer_stale', '1 while the latest checkpoint cannot be loaded.', () =>
      Number(follower.trouble !== undefined),
    );
    telemetry.computed('scorer_checkpoint_step', 'Step of the served checkpoint.', () => follower.current?.info.step);
    telemetry.computed('scorer_topic_generations', "The sum of the served topics' generations.", () =>
      follower.current?.info.generations?.reduce((sum, generation) => sum + generation, 0),
    );
    telemetry.computed(
      'scorer_checkpoint_age_seconds',
      'Time since the served checkpoint was written.',
      () => follower.current && (Date.now() - Date.parse(follower.current.info.createdAt)) / 1000,
    );
  }
}

export class ScorerMetrics extends ScoringMetrics {
  readonly requests: Counter;
  readonly requestSeconds: Histogram;

  constructor(telemetry: Telemetry) {
    super(telemetry);
    const codes = ['200', '400', '401', '413', '429', '500', '503'];
    this.requests = telemetry.counter('scorer_requests_total', 'Requests to /v1/score.', 'code', codes);
    this.requestSeconds = telemetry.histogram(
      'scorer_request_duration_seconds',
      'Time of a scored request, from its headers to its reply.',
      REQUEST_BUCKETS,
    );
  }

  watch(follower: Follower, queued: () => number): void {
    this.telemetry.computed('scorer_queued_requests', 'Requests in progress.', queued);
    this.follow(follower);
  }
}
