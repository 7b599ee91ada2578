// The pool's queue of tasks, and the choice of a thread for each.
import { Piscina, type TaskQueue } from 'piscina';

type Task = Parameters<TaskQueue['push']>[0];

/** A second task waits on each thread, so that it need not idle while the main thread is busy. */
export const TASKS_A_THREAD = 2;

function isUrgent(task: object): boolean {
  return (task as Record<symbol, { isUrgent: boolean } | null>)[Piscina.queueOptionsSymbol]?.isUrgent ?? false;
}

/** An urgent task takes the first thread to be idle. Behind a long task it would wait while other threads had nothing to do. */
export function leastBusy<Thread extends { currentUsage: number }>(task: object, threads: Thread[]): Thread | null {
  for (let usage = 0; usage < (isUrgent(task) ? 1 : TASKS_A_THREAD); usage++) {
    const found = threads.find(({ currentUsage }) => currentUsage === usage);
    if (found) return found;
  }
  return null;
}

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
    return isUrgent(task) ? this.urgent : this.others;
  }
}
