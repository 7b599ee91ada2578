import { expect, test } from 'vitest';
import { Random } from '#shared/math/random';
import { backward, countWeights, forward } from '#shared/models/network/layers';
import { expectClose } from '../../../support/close';

test.each(['relu', 'tanh'])(
  'with %s, the gradients in the weights and the inputs match central differences',
  (activation) => {
    const [shape, random] = [{ widths: [3, 5, 4, 2], activation }, new Random(1)];
    const normals = (length) => Float64Array.from({ length }, () => random.normal());
    const [weights, inputs, along] = [normals(countWeights(shape)), normals(6 * 3), normals(6 * 2)];
    const objective = (w, x) => forward(shape, w, x)[3].reduce((sum, output, at) => sum + output * along[at], 0);
    const differences = (point, at) =>
      point.map((value, n) => (at(point.with(n, value + 1e-6)) - at(point.with(n, value - 1e-6))) / 2e-6);
    const inWeights = new Float64Array(weights.length);
    const inInputs = backward(shape, weights, forward(shape, weights, inputs), along, inWeights);
    expect(weights).toHaveLength(4 * 5 + 6 * 4 + 5 * 2);
    expectClose(
      inWeights,
      differences(weights, (w) => objective(w, inputs)),
      { absolute: 1e-6 },
    );
    expectClose(
      inInputs,
      differences(inputs, (x) => objective(weights, x)),
      { absolute: 1e-6 },
    );
  },
);
