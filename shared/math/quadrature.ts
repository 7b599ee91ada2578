// Gauss-Hermite quadrature.

/** E f(x) ≈ Σ weights[q] · f(nodes[q]) for x ~ N(0, 1). Nodes rise, and the weights sum to 1. */
export interface Quadrature {
  nodes: Float64Array;
  weights: Float64Array;
}

/** Enough halvings to bring any bracket of a node down to rounding error. */
const BISECTIONS = 60;

const rules = new Map<number, Quadrature>();

/** The Gauss-Hermite rule, exact for polynomials of degree below 2·order. The result is shared: do not change it. */
export function gaussHermite(order: number): Quadrature {
  if (!Number.isInteger(order) || order < 1) throw new RangeError(`A quadrature needs 1 node or more, not ${order}.`);
  let rule = rules.get(order);
  if (!rule) {
    const nodes = new Float64Array(order);
    for (let q = 0; q < order >> 1; q++) {
      nodes[q] = findNode(order, q);
      nodes[order - 1 - q] = -nodes[q];
    }
    rule = { nodes, weights: nodes.map((node) => weightAt(order, node)) };
    rules.set(order, rule);
  }
  return rule;
}

/** The nodes are the eigenvalues of the Jacobi matrix (Golub & Welsch 1969), here bracketed by Sturm's count. */
function findNode(order: number, index: number): number {
  let [low, high] = [-2 * Math.sqrt(order), 0];
  for (let i = 0; i < BISECTIONS; i++) {
    const middle = (low + high) / 2;
    let below = 0;
    for (let k = 0, pivot = 1; k < order; k++) {
      pivot = -middle - k / pivot;
      if (pivot < 0) below++;
    }
    if (below > index) high = middle;
    else low = middle;
  }
  return (low + high) / 2;
}

/** 1 / Σ_k p_k(x)² over the orthonormal Hermite polynomials of degree below `order`. */
function weightAt(order: number, x: number): number {
  let [previous, current, sum] = [0, 1, 0];
  for (let k = 0; k < order && sum < Infinity; k++) {
    sum += current * current;
    [previous, current] = [current, (x * current - Math.sqrt(k) * previous) / Math.sqrt(k + 1)];
  }
  return 1 / sum;
}
