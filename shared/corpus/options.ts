import { z } from 'zod';

/** The job file's `input` section. It is flat: each key is also a flag. */
export const inputOptions = z.strictObject({
  vocabulary: z.string().optional().describe('a file of terms, one a line, used exactly as given'),
});

export type InputOptions = z.infer<typeof inputOptions>;
