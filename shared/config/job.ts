// The schema of a job file.
import { z } from 'zod';
import { inputOptions } from '../corpus/options.js';
import type { JsonObject } from '../memory/tensors.js';
import { clusterSections } from './cluster.js';

export const DEFAULT_HELD_OUT_SHARE = 0.02;

export const trainingOptions = z.strictObject({
  passes: z.int().min(1).optional().describe('passes over the input (default: until held-out data stops improving)'),
  seed: z.int().min(0).max(0xffffffff).default(1).describe('seed of all random choices'),
  threads: z.int().min(1).max(256).optional().describe('worker threads (default: one a core)'),
  heldOutShare: z
    .number()
    .min(0)
    .max(0.5)
    .default(DEFAULT_HELD_OUT_SHARE)
    .describe('share of rows kept back to measure quality'),
  maxRejectShare: z.number().min(0).max(1).default(0.01).describe('fail if more than this share of rows is unreadable'),
  spool: z.string().optional().describe("folder for temporary files (default: the system's)"),
  rejects: z.string().optional().describe('file that lists unreadable rows (default: rejects.jsonl at the location)'),
  from: z.string().optional().describe('location of a finished topic model to continue on the new input'),
});

export const checkpointOptions = z.strictObject({
  location: z.string().min(1).optional().describe('a directory or s3://bucket/prefix'),
  everySeconds: z.number().min(0).default(60).describe('seconds between checkpoints'),
  keep: z.int().min(2).default(3).describe('checkpoints to keep'),
  keepHourly: z.int().min(0).max(1000).optional().describe('hours to keep one checkpoint of (default: 24 if endless)'),
  keepDaily: z.int().min(0).max(1000).optional().describe('days to keep one checkpoint of (default: 14 if endless)'),
});

/** Every section but `model`, whose keys depend on its `kind`. */
export const jobSections = z.strictObject({
  name: z
    .string()
    .regex(/^[a-zA-Z0-9][\w.-]{0,62}$/, 'use up to 63 letters, digits, dots, dashes and underscores')
    .default('varistream')
    .describe("names the job's Kafka topics and groups"),
  input: inputOptions.prefault({}),
  training: trainingOptions.prefault({}),
  checkpoint: checkpointOptions.prefault({}),
  ...clusterSections,
});

/** A job's settings, checked and with defaults filled in. */
export type Job = z.infer<typeof jobSections> & {
  model: { kind: string } & JsonObject;
  /** The keys of `model` that the user set, even if to their default. */
  givenOptions: string[];
};
