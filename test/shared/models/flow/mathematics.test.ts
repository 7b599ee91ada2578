import { describe, expect, test } from 'vitest';
import { denseKernels } from '#shared/kernels/dense/index';
import { Random } from '#shared/math/random';
import { Arena } from '#shared/memory/arena';
import { zeros } from '#shared/memory/tensors';
import {
  componentOf,
  countOrders,
  couplingsOf,
  drawOrders,
  evaluate,
  invert,
  startCouplings,
} from '#shared/models/flow/component';
import { fitLatent } from '#shared/models/flow/embedding';
import { pack, packedSize, unpack } from '#shared/models/flow/gaussian';
import { densitiesOf, drawPoints, sumPoints } from '#shared/models/flow/mixture';
import { noveltyOf } from '#shared/models/flow/score';
import { rowOf } from '#shared/models/flow/state';
import { leadingAxes, orthonormalRows } from '#shared/models/flow/subspace';
import { describeEachKernelSet } from '../../../support/kernel-sets';
import { expectClose, identity, logDeterminant, matrixOf, times, transpose } from '../../../support/matrices';

const random = new Random(1);
const normals = (length, scale = 1) => Float64Array.from({ length }, () => scale * random.normal());
const total = (values) => values.reduce((a, b) => a + b, 0);
const STEP = 1e-5;

function randomMoments(width) {
  const root = matrixOf(normals(width * (width + 3), 0.5), width + 3);
  return { mean: normals(width, 0.5), covariance: Float64Array.from(times(root, transpose(root)).flat()) };
}

/** Two components in float64. With `noise`, the last layers are not zero. */
function randomFlow({ width = 5, view = 0, embed = 0, noise = 0.3, couplings = 3 }) {
  const layout = { width, view, couplings, hidden: 3 };
  const count = embed ? 1 : 2;
  const rotation = orthonormalRows(normals(view * width), width, view && width);
  const moments = [randomMoments(width), randomMoments(width)];
  const tensors = {
    shares: { data: Float64Array.from(embed ? [1] : [0.3, 0.7]) },
    gaussians: zeros(Float64Array, count, packedSize(width)),
    latent: { data: embed ? fitLatent(moments[1], leadingAxes(moments[1].covariance, embed, random)) : [] },
    orders: zeros(Uint32Array, count, countOrders(layout), width),
    weights: zeros(Float64Array, count, couplingsOf(layout, drawOrders(layout, random)).at(-1).to),
  };
  const flow = { meta: { ...layout, active: count, frozen: 0 }, tensors };
  for (let c = 0; c < count; c++) {
    rowOf(tensors.gaussians, c).set(pack(moments[c], rotation, view));
    rowOf(tensors.orders, c).set(drawOrders(layout, random));
    startCouplings(componentOf(flow, c), random);
  }
  tensors.weights.data = tensors.weights.data.map((weight) => weight + noise * random.normal());
  return { flow, moments, axes: matrixOf(rotation.subarray(0, view * width), width) };
}

/** By determinants alone: det(Σ + ddᵀ) = det Σ · (1 + dᵀΣ⁻¹d). */
function logGaussian(gap, covariance) {
  const plain = logDeterminant(covariance);
  const widened = logDeterminant(covariance.map((row, i) => row.map((entry, j) => entry + gap[i] * gap[j])));
  return -(Math.expm1(widened - plain) + plain + gap.length * Math.log(2 * Math.PI)) / 2;
}

const along = (axes, point) => axes.map((axis) => total(axis.map((entry, d) => entry * point[d])));
const pointSums = (flow, points, weights, uniforms) => sumPoints(flow, { points, weights, uniforms }, new Arena());

describeEachKernelSet('a flow', (set) => {
  test.each([Float64Array, Float32Array])('gives the worked example of one coupling and one unit', (type) => {
    const tensors = {
      shares: { data: [1] },
      gaussians: { shape: [1], data: pack({ mean: new Float64Array(2), covariance: Float64Array.of(1, 0, 0, 1) }) },
      latent: { data: [] },
      orders: { shape: [1], data: Uint32Array.of(0, 1, 0, 1) },
      weights: { shape: [1], data: type.of(1, 0, 0.5, 1, 0, 0) },
    };
    const flow = { meta: { width: 2, view: 0, couplings: 1, hidden: 1, active: 1, frozen: 0 }, tensors };
    const { latents, logs } = evaluate(componentOf(flow, 0), Float64Array.of(1, 2));
    expectClose([...latents, ...logs], [1, 0.78281, -3.371072], 1e-6);
    const { gradient } = pointSums(flow, Float64Array.of(1, 2), Float64Array.of(1));
    expectClose(gradient.data, [-0.061672, -0.061672, 0.288227, -0.255952, 0.378453, -0.336074], 1e-6);
  });

  test.each([0, 2])('with a view of %i starts as its Gaussian, whole and in the view', (view) => {
    const { flow, moments, axes } = randomFlow({ view, noise: 0 });
    const x = normals(5);
    const [gap, covariance] = [x.map((value, d) => value - moments[0].mean[d]), matrixOf(moments[0].covariance, 5)];
    const { logs, viewLogs } = evaluate(componentOf(flow, 0), x);
    const ofView = view && logGaussian(along(axes, gap), times(times(axes, covariance), transpose(axes)));
    expectClose([...logs, ...viewLogs], [logGaussian(gap, covariance), ofView], 1e-10);
  });

  describe.each([{}, { view: 1 }, { view: 2 }, { view: 4 }, { embed: 2 }])('with %o', (shape) => {
    test('is undone by its inverse', () => {
      const [component, x] = [componentOf(randomFlow(shape).flow, 0), normals(15)];
      expectClose(invert(component, evaluate(component, x).latents), x, 1e-11);
    });

    test('has the density that its Jacobian gives', () => {
      const [component, x] = [componentOf(randomFlow(shape).flow, 0), normals(5)];
      const white = (point) => evaluate(component, point).white;
      const jacobian = Array.from(x, (value, d) => {
        const below = white(x.with(d, value - STEP));
        return Array.from(white(x.with(d, value + STEP)), (above, k) => (above - below[k]) / (2 * STEP));
      });
      const wanted = logGaussian(white(x), identity(5)) + logDeterminant(times(jacobian, transpose(jacobian))) / 2;
      expectClose(evaluate(component, x).logs, [wanted], 1e-7);
    });

    test("has the gradient of the mixture's weighted log density in every weight", () => {
      const [{ flow }, x, w] = [randomFlow(shape), normals(20), normals(4).map(Math.abs)];
      const { data } = flow.tensors.weights;
      const objective = (at, value) => {
        flow.tensors.weights.data = data.with(at, value);
        return total(densitiesOf(flow, x).logs.map((log, i) => w[i] * log));
      };
      const found = pointSums(flow, x, w).gradient.data;
      const wanted = data.map((value, at) => (objective(at, value + STEP) - objective(at, value - STEP)) / (2 * STEP));
      expectClose(found, wanted, 1e-7 * Math.max(...wanted.map(Math.abs)));
    });
  });

  test("a draw keeps its view, and the view's density does not depend on the detail", () => {
    const { flow, axes } = randomFlow({ view: 2 });
    const points = normals(5);
    const { viewResponsibilities: responsibilities, viewLogs } = densitiesOf(flow, points);
    const drawn = drawPoints(flow, [new Random(3)], { points, responsibilities });
    expect(Math.hypot(...drawn.map((x, d) => x - points[d]))).toBeGreaterThan(0.1);
    expectClose(along(axes, drawn), along(axes, points), 1e-11);
    expectClose(densitiesOf(flow, drawn).viewLogs, viewLogs, 1e-10);
  });

  test('the gradient from sampled rows is right on average', () => {
    const [{ flow }, x, count] = [randomFlow({ width: 2 }), normals(2, 0.5), 1000];
    const copies = Float64Array.from({ length: 2 * count }, (_, at) => x[at % 2]);
    const uniforms = Float64Array.from({ length: count }, (_, i) => (i + 0.5) / count);
    const exact = pointSums(flow, x, Float64Array.of(1)).gradient.data;
    const sampled = pointSums(flow, copies, new Float64Array(count).fill(1 / count), uniforms).gradient.data;
    expectClose(sampled, exact, 0.005 * Math.max(...exact.map(Math.abs)));
  });

  test.runIf(set !== 'typescript')('the kernels of its layers match their twins', () => {
    for (const [type, tolerance] of [
      [Float32Array, 2e-5],
      [Float64Array, 1e-12],
    ]) {
      const [rows, width, moves] = [7, 19, Uint32Array.of(18, 0, 5)];
      const some = (length) => type.from(normals(length, 2));
      const coupling = { rows, width, moves, outputs: some(rows * 6), factors: some(rows * 3) };
      const calls = [
        ...[0, 1, 2].map((f) => [
          'activate',
          rows,
          width,
          f,
          some(width),
          some(rows * width)
            .with(0, 300)
            .with(1, -300),
        ]),
        ...[0, 1, 2].map((f) => [
          'backActivate',
          rows,
          width,
          f,
          some(rows * width).map(Math.tanh),
          some(rows * width),
          some(width),
        ]),
        ['takeColumns', rows, width, moves, some(rows * width), some(rows * 3)],
        ['addColumns', rows, width, moves, some(rows * 3), some(rows * width)],
        ...[0, 1].map((isInverse) => [
          'couple',
          { ...coupling, points: some(rows * width), logScales: normals(rows), isInverse },
        ]),
        ['backCouple', { ...coupling, weights: normals(rows), gradient: some(rows * width) }],
        [
          'adam',
          { gradient: normals(9), moments: normals(18).map(Math.abs), beta1: 0.9, beta2: 0.99, epsilon: 0.1, steps: 3 },
        ],
      ];
      for (const [name, ...given] of calls) {
        const [ours, twin] = [set, 'typescript'].map((each) => {
          const copy = structuredClone(given);
          denseKernels(each)[name](...copy);
          return (copy.length > 1 ? copy : Object.values(copy[0])).flatMap((value) => (value.length ? [...value] : []));
        });
        expectClose(ours, twin, tolerance);
      }
      expect(() => denseKernels(set).takeColumns(rows, 18, moves, some(rows * width), some(rows * 3))).toThrow(
        /out of range/,
      );
    }
  });
});

test('probabilistic PCA keeps the leading variances, and averages the rest', () => {
  const basis = matrixOf(orthonormalRows(normals(16), 4, 4), 4);
  const withVariances = (variances) =>
    times(
      transpose(basis),
      basis.map((row, k) => row.map((x) => x * variances[k])),
    );
  const covariance = Float64Array.from(withVariances([9, 4, 1, 0.5]).flat());
  const fitted = fitLatent({ mean: new Float64Array(4), covariance }, leadingAxes(covariance, 2, random));
  const root = matrixOf(unpack(fitted, 4).colourer, 4);
  expectClose(times(root, transpose(root)).flat(), withVariances([9, 4, 0.75, 0.75]).flat(), 1e-9);
});

test('novelty is the share of held-out rows that are denser, and keeps the order beyond them', () => {
  const novelties = [-1e9, -9, -3, -2.5, -2, -1, 4].map((log) => noveltyOf(log, Float64Array.of(-3, -2, -1)));
  expectClose(novelties, [1, 1 - 1 / 28, 0.75, 0.625, 0.5, 0.25, 1 / 24], 1e-9);
});
