// Tells operators what happens to an endless job's topics, in the log and in metrics.
import { describeEvent } from '../../shared/checkpoint/events.js';
import type { TopicHistory } from '../../shared/models/model.js';
import type { Log } from '../../shared/telemetry/log.js';
import type { CoordinatorMetrics } from '../../shared/telemetry/metrics.js';
import type { Learner } from '../../shared/training/learner.js';

/** An event is told once a checkpoint holds it, so that a crash cannot take it back or have it told twice. */
export class TopicNews {
  private told: number;

  constructor(
    private readonly learner: Learner,
    private readonly log: Log,
    private readonly metrics: CoordinatorMetrics,
  ) {
    const { events = [], eventCount = 0 } = this.history() ?? {};
    this.told = eventCount - events.filter(({ time }) => time === undefined).length;
    if (learner.counters.step > 0) this.tell();
  }

  /** Gives new events the present time. */
  stamp(): void {
    for (const event of this.history()?.events ?? []) event.time ??= new Date().toISOString();
  }

  /** Whether an event waits for a checkpoint. */
  get isWaiting(): boolean {
    return (this.history()?.eventCount ?? 0) > this.told;
  }

  /** Call after a checkpoint. */
  tell(): void {
    const history = this.history();
    if (!history) return;
    const { events, eventCount, generations, isFull } = history;
    for (const event of events.slice(Math.max(0, events.length - (eventCount - this.told)))) {
      const { kind, time: _, ...facts } = event;
      this.log[kind === 'birth' ? 'info' : 'warn']({ event: kind, ...facts }, describeEvent(event));
      this.metrics.topicEvents.inc({ kind });
    }
    this.told = eventCount;
    if (!this.learner.context.options.maxTopics) return;
    this.metrics.freeSlots.set(generations.filter((generation) => generation === 0).length);
    this.metrics.subjectWaiting.set(Number(isFull));
  }

  private history(): TopicHistory | undefined {
    return this.learner.model.history?.(this.learner.trained);
  }
}
