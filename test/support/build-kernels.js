// Compiles every kernel set that this processor can run, once, before the test files start.
import { availableKernelSets } from '#shared/kernels/load';

export default function setup() {
  availableKernelSets();
}
