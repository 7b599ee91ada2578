// The options of `flow`, and which of them go together.
import { z } from 'zod';
import type { Needs } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';

const text = (description: string): z.ZodOptional<z.ZodString> => z.string().min(1).optional().describe(description);

export const flowOptions = z.strictObject({
  components: z.int().min(1).max(256).default(4).describe('flows in the mixture'),
  couplings: z.int().min(0).max(32).default(6).describe('layers of each flow; 0 gives a Gaussian mixture'),
  hidden: z.int().min(1).max(1024).default(32).describe("units in each coupling's network"),
  rate: z.number().gt(0).max(10).default(0.01).describe('the largest step size'),
  jitter: z
    .number()
    .min(0)
    .max(1e30)
    .optional()
    .describe("standard deviation of noise added in training, in the input's units (default: where values repeat)"),
  boost: z.boolean().default(false).describe('add the components one at a time, and then tune them together'),
  base: text('location of a trained flow, to be grown by boosting until it has --components'),
  topicModel: text("location of a topic model whose shares are to be a text's coordinates"),
  given: text('comma-separated columns from which scoring estimates and draws the others'),
  image: z
    .string()
    .regex(/^[1-9]\d{0,3}x[1-9]\d{0,3}$/, 'write it as width x height, such as 16x16')
    .optional()
    .describe('the columns are the pixels of an image, row by row, and share one unit: width x height, such as 16x16'),
  coarse: z
    .int()
    .min(2)
    .optional()
    .describe('super-resolution: the side, in pixels, of the blocks whose means are given'),
  componentsKept: z.int().min(1).optional().describe('compression: rebuild a row from this many principal components'),
  embed: z.int().min(1).optional().describe('give each row an embedding of this many numbers, by one compressive flow'),
});

export type FlowOptions = z.infer<typeof flowOptions>;

const FLAGS = {
  given: '--given',
  coarse: '--coarse',
  componentsKept: '--components-kept',
  embed: '--embed',
  image: '--image',
  topicModel: '--topic-model',
  base: '--base',
  jitter: '--jitter',
  boost: '--boost',
};

/** At most one option of each list. A base model brings its own columns, noise and view. */
const RIVALS: (keyof typeof FLAGS)[][] = [
  ['given', 'coarse', 'componentsKept', 'embed', 'base'],
  ['topicModel', 'image', 'base'],
  ['topicModel', 'given'],
  ['jitter', 'base'],
  ['embed', 'boost'],
];

export function flowNeeds(options: FlowOptions): Needs {
  for (const rivals of RIVALS) {
    const [first, second] = rivals.filter((key) => options[key] !== undefined && options[key] !== false);
    if (second) throw new InputError(`${FLAGS[first]} and ${FLAGS[second]} do not go together. Leave one out.`);
  }
  if (options.coarse && !options.image)
    throw new InputError('--coarse needs the size of the image, as in --image 16x16.');
  const content = options.topicModel ? 'text' : 'either';
  return { content, time: 'unused', author: 'unused', label: 'unused' };
}

export function suitedOptions({ coarse, componentsKept, embed }: FlowOptions): Partial<FlowOptions> {
  if (embed) return { components: 1, couplings: 4, hidden: 64, rate: 0.005 };
  return coarse || componentsKept ? { hidden: 64, rate: 0.005 } : {};
}
