// The package's whole API. Whatever is exported here is kept for good.
export { InputError, RunError } from '../../shared/errors.js';
export type { Progress } from '../local/progress.js';
export type { Evaluation, GroupShare, ModelInfo, Score, Topic, TopicEvent } from '../scorer/results.js';
export { type Document, type Documents, loadModel, type Model } from './model.js';
export type { TrainOptions } from './options.js';
export type { CheckpointSettings, InputSettings, ModelSettings, TrainingSettings } from './settings.js';
export { train } from './train.js';
