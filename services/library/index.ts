// The package's whole API. Whatever is exported here is kept for good.
export { InputError, RunError } from '../../shared/errors.js';
export type { Progress } from '../local/events.js';
export type { ModelInfo, Topic } from '../scorer/views.js';
export { type Document, type Documents, loadModel, type Model, type Score } from './model.js';
export { type TrainOptions, train } from './train.js';
