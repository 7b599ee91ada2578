// Wins by ordered pair. For items without features they are sufficient: one pass of counting, and the rest is a fit.
import { InputError } from '../../errors.js';
import type { Arena } from '../../memory/arena.js';
import { MAX_WIDTH } from '../linear/options.js';
import { compactKeys, type KeyedStatistic } from '../statistics.js';
import type { Pairs } from './pairs.js';

/** A pair's key is winner · MAX_ITEMS + loser, so this is part of the stored format. */
export const MAX_ITEMS: 2000 = MAX_WIDTH;

export function checkItemCount(items: number): void {
  if (items <= MAX_ITEMS) return;
  throw new InputError(
    `The judgements name ${items} items, and ranking scores up to ${MAX_ITEMS} one by one. ` +
      'Describe the items in a file (--items), so that any number are scored by their features.',
  );
}

/** Sums the rows of `width` amounts that share a key. */
function sumByKey(
  all: number[],
  width: number,
  amount: (row: number, column: number) => number,
  arena: Arena,
): KeyedStatistic<Float64Array> {
  const { keys, places } = compactKeys(Uint32Array.from(all), arena);
  const data = arena.zeros(Float64Array, keys.length * width);
  for (const [row, place] of places.entries())
    for (let k = 0; k < width; k++) data[place * width + k] += amount(row, k);
  return { keys, data, width };
}

export function countPairs({ winners, losers, weights }: Pairs, arena: Arena): KeyedStatistic<Float64Array> {
  return sumByKey(
    winners.map((winner, t) => winner * MAX_ITEMS + losers[t]),
    1,
    (t) => weights[t],
    arena,
  );
}

/** Each item's wins and losses. */
export function countResults({ winners, losers, weights }: Pairs, arena: Arena): KeyedStatistic<Float64Array> {
  const count = winners.length;
  return sumByKey(
    winners.concat(losers),
    2,
    (at, lost) => (Number(at >= count) === lost ? weights[at % count] : 0),
    arena,
  );
}

export function countedPairs(keys: Uint32Array, wins: Float64Array): Pairs {
  return {
    winners: Array.from(keys, (key) => Math.floor(key / MAX_ITEMS)),
    losers: Array.from(keys, (key) => key % MAX_ITEMS),
    weights: [...wins],
  };
}
