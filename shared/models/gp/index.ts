import type { Model } from '../model.js';

export const gpModels: Model[] = [];
