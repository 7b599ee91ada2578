import type { Model } from '../../model.js';

export const driftModels: Model[] = [];
