// Compares topics across vocabularies.

/** Each topic as a map from word to probability. */
export function topicsOf(model, trained) {
  const { count, words } = model.topics(trained);
  const { terms } = trained.lexicon;
  return Array.from({ length: count }, (_, k) => new Map(terms.map((term, w) => [term, words[w * count + k]])));
}

/** The least cosine of a topic of `before` to the same topic of `after`. */
export function leastCosine(before, after) {
  const dot = (a, b) => [...a].reduce((sum, [term, p]) => sum + p * (b.get(term) ?? 0), 0);
  return Math.min(...before.map((a, k) => dot(a, after[k]) / Math.sqrt(dot(a, a) * dot(after[k], after[k]))));
}
