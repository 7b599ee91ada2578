// The pool's queue of tasks.
import { Piscina, type TaskQueue } from 'piscina';

type Task = Parameters<TaskQueue['push']>[0];

/** Urgent tasks in their order, and then the others in theirs. */
export class UrgentFirst implements TaskQueue {
  private readonly urgent: Task[] = [];
  private readonly others: Task[] = [];

  get size(): number {
    return this.urgent.length + this.others.length;
  }

  push(task: Task): void {
    this.lineOf(task).push(task);
  }

  unshift(task: Task): void {
    this.lineOf(task).unshift(task);
  }

  shift(): Task | null {
    return this.urgent.shift() ?? this.others.shift() ?? null;
  }

  remove(task: Task): void {
    const line = this.lineOf(task);
    if (line.includes(task)) line.splice(line.indexOf(task), 1);
  }

  private lineOf(task: Task): Task[] {
    const options = (task as unknown as Record<symbol, { isUrgent: boolean } | null>)[Piscina.queueOptionsSymbol];
    return options?.isUrgent ? this.urgent : this.others;
  }
}
