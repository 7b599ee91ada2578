// The view: the part of a row that is given, and from which the rest is drawn. It is a set of orthonormal directions.
// Giaquinto (2021, chapter 6) conditions the whole row on it, which has no density. We rotate, and condition the rest.
import { InputError } from '../../errors.js';
import type { Random } from '../../math/random.js';
import { quoted } from './inputs.js';
import type { FlowOptions } from './options.js';
import { leadingAxes } from './subspace.js';

export function imageSides(image: string): number[] {
  return image.split('x').map(Number);
}

export function givenNames({ given = '' }: FlowOptions): string[] {
  return [...new Set(given.split(',').map((name) => name.trim()))].filter(Boolean);
}

function blockDirections(image: string, side: number): Float64Array {
  const [across, down] = imageSides(image);
  if (across % side > 0 || down % side > 0)
    throw new InputError(`--coarse ${side} does not divide the sides of --image ${image}. Choose a number that does.`);
  const width = across * down;
  const directions = new Float64Array((width / side ** 2) * width);
  for (let d = 0; d < width; d++) {
    const block = Math.floor(d / across / side) * (across / side) + Math.floor((d % across) / side);
    directions[block * width + d] = 1;
  }
  return directions;
}

function columnDirections(given: string[], names: string[]): Float64Array {
  const absent = given.find((name) => !names.includes(name));
  if (absent !== undefined || given.length === 0 || given.length === names.length) {
    const fault =
      absent === undefined
        ? 'it must name some columns, and leave some'
        : `${JSON.stringify(absent)} is not among the flow's columns`;
    throw new InputError(`--given: ${fault}. Choose from ${quoted(names.map((name) => ({ name })))}.`);
  }
  return Float64Array.from(given.flatMap((wanted) => names.map((name) => Number(name === wanted))));
}

export function checkCodeLength(flag: string, length: number, width: number): void {
  if (length >= width)
    throw new InputError(`${flag} is ${length}, and must be less than a row's ${width} coordinates.`);
}

/** [view, D]; empty where the options ask for none. */
export function viewDirections(
  options: FlowOptions,
  names: string[],
  covariance: Float64Array,
  random: Random,
): Float64Array {
  const { given, image, coarse, componentsKept } = options;
  if (given) return columnDirections(givenNames(options), names);
  if (image && coarse) return blockDirections(image, coarse);
  if (!componentsKept) return new Float64Array(0);
  checkCodeLength('--components-kept', componentsKept, Math.sqrt(covariance.length));
  return leadingAxes(covariance, componentsKept, random);
}
