// The map of topics: those with words in common lie close together.
import { Random } from '../../shared/math/random.js';
import { largest } from '../../shared/math/shares.js';
import type { TopicView } from '../../shared/models/model.js';

type Place = [number, number];

export interface TopicMap {
  places: Place[];
  similar: number[][];
  /** A circle's radius is this times the root of its topic's share. */
  scale: number;
}

const SIMILAR_TOPICS = 4;
/** Less overlap than this is the common words' alone. */
const LEAST_SIMILARITY = 0.05;
/** Keeps topics with no word in common a finite way apart. */
const FLOOR = 0.03;
const [LAYOUT_ROUNDS, SEPARATING_ROUNDS] = [80, 60];
/** The share of the map that circles cover. */
const COVER = 0.13;

/** Gives one topic's Bhattacharyya coefficient Σ_w √(p q) with each topic, over their likeliest words. */
function overlapsOf({ words, count }: TopicView, likeliest: number[][]): (topic: number) => Float32Array {
  const holders = new Map<number, { topics: number[]; roots: number[] }>();
  const roots = likeliest.map((leading, k) => {
    const mass = leading.reduce((total, w) => total + words[w * count + k], 0);
    return leading.map((w) => Math.sqrt(words[w * count + k] / mass));
  });
  for (const [k, leading] of likeliest.entries()) {
    for (const [rank, w] of leading.entries()) {
      const own = holders.get(w) ?? { topics: [], roots: [] };
      own.topics.push(k);
      own.roots.push(roots[k][rank]);
      holders.set(w, own);
    }
  }
  return (topic) => {
    const overlaps = new Float32Array(count);
    for (const [rank, w] of likeliest[topic].entries()) {
      const { topics = [], roots: theirs = [] } = holders.get(w) ?? {};
      for (let i = 0; i < topics.length; i++) overlaps[topics[i]] += roots[topic][rank] * theirs[i];
    }
    overlaps[topic] = 0;
    return overlaps;
  };
}

/** Moves two places along the line between them, by `rate` of what their distance lacks of `wanted`. */
function pull(a: Place, b: Place, wanted: number, rate: number): void {
  const [dx, dy] = [a[0] - b[0] || 1e-6, a[1] - b[1]];
  const step = (rate / 2) * (1 - wanted / Math.sqrt(dx * dx + dy * dy));
  a[0] -= step * dx;
  a[1] -= step * dy;
  b[0] += step * dx;
  b[1] += step * dy;
}

/** Each way, the places come to run from `margin` to 1 − `margin`. */
function stretch(places: Place[], margin: number): void {
  for (const axis of [0, 1]) {
    const values = places.map((place) => place[axis]);
    const [low, span] = [Math.min(...values), Math.max(...values) - Math.min(...values)];
    for (const place of places) place[axis] = span > 0 ? margin + ((1 - 2 * margin) * (place[axis] - low)) / span : 0.5;
  }
}

/** Minimises the stress Σ (|x_i − x_j| − d_ij)² / d_ij², a pair at a time (Zheng, Pawar & Goodman 2019). */
function layOut(overlaps: number[][], radii: number[], random: Random): Place[] {
  const places = overlaps.map((): Place => [random.uniform(), random.uniform()]);
  const pairs = overlaps.flatMap((row, a) =>
    row.slice(0, a).map((overlap, b) => ({ a, b, distance: Math.max(0.1, -Math.log(FLOOR + (1 - FLOOR) * overlap)) })),
  );
  for (let round = 0; round < LAYOUT_ROUNDS; round++) {
    const step = Math.log(FLOOR) ** 2 * 1e-4 ** (round / LAYOUT_ROUNDS);
    for (const { a, b, distance } of random.shuffle(pairs))
      pull(places[a], places[b], distance, Math.min(1, step / distance ** 2));
  }
  const margin = Math.min(0.45, Math.max(...radii));
  for (let round = 0; round <= SEPARATING_ROUNDS; round++) {
    stretch(places, margin);
    for (const { a, b } of round < SEPARATING_ROUNDS ? pairs : []) {
      const [dx, dy, room] = [places[a][0] - places[b][0], places[a][1] - places[b][1], 1.1 * (radii[a] + radii[b])];
      if (dx * dx + dy * dy < room * room) pull(places[a], places[b], room, 1);
    }
  }
  return places;
}

/** The `landmarks` are laid out, and every other topic is put beside those of them that are most like it. */
export function mapTopics(view: TopicView, likeliest: number[][], landmarks: number[]): TopicMap {
  const overlapsWith = overlapsOf(view, likeliest);
  const toLandmarks = (overlaps: Float32Array): number[] => landmarks.map((k) => overlaps[k]);
  const scale = Math.sqrt(COVER / Math.PI);
  const random = new Random(1);
  const radii = landmarks.map((k) => scale * Math.sqrt(view.shares[k]));
  const laid = layOut(
    landmarks.map((k) => toLandmarks(overlapsWith(k))),
    radii,
    random,
  );
  const known = new Map(landmarks.map((k, i) => [k, laid[i]]));
  const similar: number[][] = [];
  const places = likeliest.map((_, k): Place => {
    const overlaps = overlapsWith(k);
    similar.push(largest(overlaps, SIMILAR_TOPICS).filter((other) => overlaps[other] >= LEAST_SIMILARITY));
    const place = known.get(k);
    if (place) return place;
    const near = toLandmarks(overlaps);
    const anchors = largest(near, 3).map((i) => ({ place: laid[i], weight: near[i] ** 4 + 1e-12 }));
    const total = anchors.reduce((sum, { weight }) => sum + weight, 0);
    return [0, 1].map((axis) => {
      const mean = anchors.reduce((sum, { place, weight }) => sum + weight * place[axis], 0) / total;
      return Math.min(1, Math.max(0, mean + 0.012 * random.normal()));
    }) as Place;
  });
  return { places, similar, scale };
}
