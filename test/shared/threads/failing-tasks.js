import { InputError } from '#shared/errors';

export const double = (x) => 2 * x;
export const die = () => process.exit(3);
export function refuse() {
  throw new InputError('row 7 is bad');
}
export const block = (gate) => Atomics.wait(gate, 0, 0);
