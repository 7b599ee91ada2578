// Refuses a model's state that a later release wrote.
import { InputError } from '../errors.js';

export function checkVersion(saved: number, known: number): void {
  if (saved <= known) return;
  throw new InputError(`This model was saved in format ${saved}, by a newer varistream. Upgrade to use it.`);
}
