// The Gaussian process classifier's entry in the registry.
import type { Model } from '../model.js';
import { gpc } from './classifier.js';

export const gpModels: Model[] = [gpc as unknown as Model];
