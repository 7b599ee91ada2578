// A local run's progress. It is part of the library's types, so it imports nothing.

/** Where a run stands. */
export interface Progress {
  stage: 'reading' | 'shuffling' | 'starting' | 'training';
  /** Of the stage, from 0 to 1. It is an estimate when training stops by itself, and undefined for a pipe. */
  share?: number;
  /** Read, or learned from by this run. */
  documents: number;
  tokens: number;
  /** From 1. */
  pass?: number;
  /** Nats a word or a row. */
  heldOutScore?: number;
}
