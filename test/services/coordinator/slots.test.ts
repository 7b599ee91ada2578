import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Slots } from '#services/coordinator/slots';
import { MAX_STALENESS } from '#shared/models/model';

const rules = (more = {}) => ({ capacity: 3, minRows: 2, keyOf: (name) => name, barred: new Set(), ...more });

test('a name enters once it is common enough, unless it is barred or a form of a known one', () => {
  const slots = new Slots(
    ['run'],
    [9],
    rules({ capacity: 9, barred: new Set(['the']), keyOf: (name) => name.slice(0, 3) }),
  );
  slots.observe(10, undefined, Object.entries({ cats: 1, the: 9, runs: 9 }));
  expect(slots.review(1)).toBeUndefined();
  slots.observe(10, undefined, [['cat', 1]]);
  expect(slots.review(2)).toEqual({ names: ['run', 'cats'], reused: [] });
});

test('when full, the least used name gives way to a much commoner one, after a rest', () => {
  const slots = new Slots(['a', 'b', 'c'], [50, 3, 40], rules());
  slots.observe(10, undefined, Object.entries({ x: 10, y: 5 }));
  expect(slots.review(5)).toEqual({ names: ['a', '', 'c'], reused: [] });
  expect(slots.review(5 + MAX_STALENESS)).toBeUndefined();
  expect(slots.review(6 + MAX_STALENESS)).toEqual({ names: ['a', 'x', 'c'], reused: [1] });
});

test('a name that is no longer used fades, and gives way', () => {
  const slots = new Slots(['old'], [1000], rules({ capacity: 1 }));
  const changes = Array.from({ length: 40 }, (_, step) => {
    slots.observe(20_000, undefined, [['new', 5]]);
    return slots.review(step)?.names[0];
  });
  expect(changes.slice(0, 5)).toEqual(new Array(5).fill(undefined));
  expect(changes).toContain('');
});

test('no slot changes hands while an acceptable update could name its former holder', () => {
  const report = fc.array(fc.tuple(fc.constantFrom(...'abcdefgh'), fc.integer({ min: 1, max: 500 })), { maxLength: 3 });
  fc.assert(
    fc.property(fc.array(report, { minLength: 60, maxLength: 100 }), (reports) => {
      const slots = new Slots(['a'], [1], rules());
      const history = [['a']];
      for (const unknown of reports) {
        slots.observe(10_000, undefined, unknown);
        const names = slots.review(history.length)?.names ?? history.at(-1);
        expect(names.length).toBeLessThanOrEqual(3);
        expect(new Set(names.filter(Boolean)).size).toBe(names.filter(Boolean).length);
        const isKept = (name, slot) => name === '' || names[slot] === '' || names[slot] === name;
        expect(history.slice(-MAX_STALENESS).every((older) => older.every(isKept))).toBe(true);
        history.push(names);
      }
    }),
    { seed: 1, numRuns: 40 },
  );
});

test('names that never earn a slot do not pile up as the stream goes on', () => {
  const slots = new Slots(['old'], [1000], rules({ minRows: 5 }));
  for (let step = 0; step < 100; step++) {
    slots.observe(
      50_000,
      undefined,
      Array.from({ length: 100 }, (_, i) => [`rare-${step}-${i}`, 1]),
    );
    slots.review(step);
  }
  // One sighting fades below a hundredth in seven half-lives.
  expect(slots.candidates.size).toBe(600);
});
