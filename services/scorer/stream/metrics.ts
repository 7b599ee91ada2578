// The metrics of `stream-scores`. Dashboards and alerts depend on these names: add, but never rename.
import type { Counter, Gauge } from 'prom-client';
import { lostRecords, type Telemetry } from '../../../shared/telemetry/metrics.js';
import { ScoringMetrics } from '../server/metrics.js';

export class StreamScoresMetrics extends ScoringMetrics {
  readonly partitions: Gauge;
  readonly lag: Gauge;
  readonly lost: Counter;

  constructor(telemetry: Telemetry) {
    super(telemetry);
    this.partitions = telemetry.gauge(
      'scores_assigned_partitions',
      'Partitions that this replica scores; 0 on standby.',
    );
    this.lag = telemetry.gauge('scores_lag_records', 'Records that have yet to be read for scoring.', ['partition']);
    this.lost = lostRecords(telemetry);
  }
}
