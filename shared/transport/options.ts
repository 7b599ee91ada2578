import { z } from 'zod';

/** The job file's sections that only a cluster reads. */
export const clusterSections = {
  kafka: z
    .strictObject({
      brokers: z.array(z.string()).min(1).describe('host:port of one broker or more'),
      topic: z.string().describe('the topic that holds the documents'),
    })
    .optional(),
};
