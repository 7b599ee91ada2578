import { listAuthors } from '#services/scorer/personas';
import { topicViewOf } from '#services/scorer/views';
import { loadCheckpoint, trainedOf } from '#shared/checkpoint/load';
import { largest } from '#shared/math/shares';

/** Pairs found with planted labels one to one, commonest pair first, and gives the share of items that then agree. */
function matchedShare(pairs) {
  const counts = new Map();
  for (const pair of pairs) counts.set(pair.join(), (counts.get(pair.join()) ?? 0) + 1);
  const taken = [new Set(), new Set()];
  let agreeing = 0;
  for (const [pair, count] of [...counts].sort((a, b) => b[1] - a[1])) {
    const sides = pair.split(',');
    if (sides.some((label, side) => taken[side].has(label))) continue;
    for (const [side, label] of sides.entries()) taken[side].add(label);
    agreeing += count;
  }
  return agreeing / pairs.length;
}

/** The shares of the synthetic corpus's terms and authors that a checkpoint gives their planted topic and persona. */
export async function recoveryOf(location, { topicOfTerm, personaOfAuthor }) {
  const trained = trainedOf(await loadCheckpoint(location));
  const { count, words, shares } = topicViewOf(trained);
  const termPairs = trained.lexicon.terms
    .map((term, w) => [
      topicOfTerm[term],
      largest(
        shares.map((share, k) => share * words[w * count + k]),
        1,
      )[0],
    ])
    .filter(([planted]) => planted >= 0);
  if (trained.kind !== 'dapper') return { terms: matchedShare(termPairs) };
  const authorPairs = listAuthors(trained).map(({ author, personas }) => [
    personaOfAuthor[author],
    largest(personas, 1)[0],
  ]);
  return { terms: matchedShare(termPairs), authors: matchedShare(authorPairs) };
}
