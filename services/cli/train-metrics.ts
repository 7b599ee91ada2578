// The metrics of `train --port`.
import { IngestMetrics, Telemetry, TrainingMetrics } from '../../shared/telemetry/metrics.js';
import { serveTelemetry } from '../../shared/telemetry/server.js';
import type { Listener } from '../local/events.js';

/** Serves a local run's metrics under the names that the cluster's services use. */
export async function serveTrainMetrics(
  port: number,
  host?: string,
): Promise<{ listener: Listener; port: number; close(): void }> {
  const telemetry = new Telemetry('train');
  const [ingest, training] = [new IngestMetrics(telemetry), new TrainingMetrics(telemetry)];
  const server = await serveTelemetry(telemetry, port, host);
  telemetry.health.started();
  const listener: Listener = (event) => {
    telemetry.health.beat();
    if (event.kind === 'ingested') {
      ingest.documents.inc(event.batch.rows);
      ingest.tokens.inc(event.batch.tokens);
      for (const { reason } of event.batch.rejects) ingest.rejects.labels(reason).inc();
    } else if (event.kind === 'started') {
      training.terms.set(event.terms);
      training.unknownWords.set(event.unknownShare);
    } else if (event.kind === 'stepped') {
      training.stepSeconds.observe(event.report.seconds);
      training.staleness.observe(event.report.staleness);
    } else if (event.kind === 'measured') training.quality.set(event.heldOutScore);
    else if (event.kind === 'saved') training.checkpointed(event.seconds);
    if ('counters' in event) training.progress(event.counters);
  };
  return { listener, ...server };
}
