// The sparse local step. Twin: step.ts.
// It goes by documents to choose their topics, by words to gather their rates, by documents to sweep, and by words to
// add up. So a word's cells are read once a shard, and the only table that is read at random has one row.
#include "active.h"

// A document's active topics: where they start among all documents', and how many places they have.
typedef struct {
  uint32_t start, width;
} Active;

// An entry is one word of one document. Its slot holds its rates, and after the sweeps its cells.
typedef struct {
  uint32_t *firsts; // [distinct + 1]: each word's first entry, in the order of words
  uint32_t *slots;  // by entry, in the order of documents; counted in vectors
  Active *owners;   // by entry, in the order of words
  vf *rates;
} Entries;

static void sort_entries(const Entries *entries, const SparseShard *shard, const Active *sets, uint32_t *next_slots) {
  uint32_t *firsts = memset(entries->firsts, 0, (shard->distinct + 2) * sizeof(uint32_t));
  memset(next_slots, 0, (shard->distinct + 1) * sizeof(uint32_t));
  for (size_t d = 0; d < shard->documents; d++) {
    for (size_t i = shard->offsets[d]; i < shard->offsets[d + 1]; i++) {
      firsts[shard->places[i] + 2]++;
      next_slots[shard->places[i] + 1] += sets[d].width / LANES;
    }
  }
  for (size_t w = 0; w < shard->distinct; w++) firsts[w + 2] += firsts[w + 1], next_slots[w + 1] += next_slots[w];
  for (size_t d = 0; d < shard->documents; d++) {
    for (size_t i = shard->offsets[d]; i < shard->offsets[d + 1]; i++) {
      size_t w = shard->places[i];
      entries->owners[firsts[w + 1]++] = sets[d];
      entries->slots[i] = next_slots[w];
      next_slots[w] += sets[d].width / LANES;
    }
  }
}

// Sets every slot to (η + N_wk)ᵖ for its document's active topics. `row` is one word's, and otherwise ηᵖ.
static void gather_rates(const Entries *entries, const SparseShard *shard, const uint32_t *active, float power,
                         float *restrict row) {
  vf *rate = entries->rates, bare = vpow(splat(shard->eta), power);
  size_t vectors = shard->topics / LANES + 1;
  for (size_t k = 0; k < vectors; k++) store(row + k * LANES, bare);
  for (size_t w = 0; w < shard->distinct; w++) {
    const uint32_t *bound = shard->bounds + 2 * shard->keys[w], *cells = shard->cells + bound[0];
    size_t count = bound[1] - bound[0];
    if (w + 4 < shard->distinct) __builtin_prefetch(shard->cells + shard->bounds[2 * shard->keys[w + 4]]);
    for (size_t c = 0; c < count; c += LANES) {
      float powered[LANES];
      store(powered, vpow(shard->eta + values_of(load_first_cells(cells + c, count - c)), power));
      if (c + LANES <= count) {
        _Pragma("GCC unroll 16") for (size_t i = 0; i < LANES; i++) row[cells[c + i] & TOPIC_MASK] = powered[i];
      } else {
        for (size_t i = 0; c + i < count; i++) row[cells[c + i] & TOPIC_MASK] = powered[i];
      }
    }
    for (size_t e = entries->firsts[w]; e < entries->firsts[w + 1]; e++) {
      const uint32_t *topics = active + entries->owners[e].start, *end = topics + entries->owners[e].width;
      for (; topics < end; topics += LANES) *rate++ = gather(row, topics);
    }
    if (count > vectors) for (size_t k = 0; k < vectors; k++) store(row + k * LANES, bare);
    else for (size_t c = 0; c < count; c++) row[cells[c] & TOPIC_MASK] = bare[0];
  }
}

INLINE void scale_rates(size_t vectors, const Words *words, const vf *restrict factors) {
  for (size_t i = 0; i < words->length; i++) {
    for (size_t k = 0; k < vectors; k++) ((vf *)words->rows[i])[k] *= factors[k];
  }
}

// Puts c · φ in each word's slot as cells, with zero where φ is under `least`, and the rest scaled up to make up for it.
INLINE void leave_cells(size_t vectors, const Words *words, const float *counts, const vf *phi, const uint32_t *topics,
                        float least) {
  for (size_t i = 0; i < words->length; i += WORD_BLOCK) {
    vf kept[WORD_BLOCK] = {{0}};
    float floors[WORD_BLOCK];
    for (int b = 0; b < WORD_BLOCK; b++) {
      floors[b] = i + b < words->length ? least * counts[i + b] / (words->counts[i + b] + TINY_MASS) : 0;
      for (size_t k = 0; k < vectors; k++) {
        vf share = phi[(i + b) * vectors + k];
        kept[b] += (vf)((vi)share & (share > floors[b]));
      }
    }
    v4 inverse = 1.0f / (sum_four(kept[0], kept[1], kept[2], kept[3]) + TINY_MASS);
    for (size_t b = 0; b < WORD_BLOCK && i + b < words->length; b++) {
      float factor = counts[i + b] * inverse[b];
      for (size_t k = 0; k < vectors; k++) {
        vf share = phi[(i + b) * vectors + k];
        ((vi *)words->rows[i + b])[k] = cells_of(factor * share, load_cells(topics + k * LANES)) & (share > floors[b]);
      }
    }
  }
}

// Cells are taken from the slots this many at a time, so that the loop over them is long.
enum { CELLS_AT_ONCE = 1024 };

// Adds each word's cells by topic. `sums` is zero between words.
static size_t add_cells_by_word(const Entries *entries, const SparseShard *shard, const uint32_t *ends,
                                float *restrict sums, uint32_t *restrict keys, float *restrict counts) {
  uint32_t cells[CELLS_AT_ONCE + 2 * LANES];
  const vi *slot = (const vi *)entries->rates;
  size_t total = 0;
  for (size_t w = 0; w < shard->distinct; w++) {
    size_t first = total;
    for (const vi *end = (const vi *)entries->rates + ends[w]; slot < end;) {
      size_t count = 0;
      for (; slot < end && count < CELLS_AT_ONCE; slot++) count = append(cells, count, *slot, *slot > TOPIC_MASK);
      for (size_t c = 0; c < count; c++) {
        uint32_t k = cells[c] & TOPIC_MASK, before;
        memcpy(&before, sums + k, sizeof before);
        keys[total] = k;
        total += before == 0;
        sums[k] += value_of(cells[c]);
      }
    }
    for (size_t c = first; c < total; c++) {
      counts[c] = sums[keys[c]];
      sums[keys[c]] = 0;
      keys[c] += shard->keys[w] * shard->topics;
    }
  }
  return total;
}

#define WITH_WIDTH(vectors, function, ...)                        \
  switch (vectors) {                                              \
    case 16 / LANES: function(16 / LANES, __VA_ARGS__); break;    \
    case 32 / LANES: function(32 / LANES, __VA_ARGS__); break;    \
    default: function(vectors, __VA_ARGS__);                      \
  }

double sparse_step(Call *call) {
  SparseShard shard = next_sparse_shard(call);
  size_t topics = shard.topics, documents = shard.documents;
  Chooser chooser = {.lists = next_u32(ARG(lists), shard.vocabulary * LIST_LENGTH)};
  const uint32_t *widths = next_u32(ARG(widths), documents);
  size_t places = 0, slot_places = 0, widest = 0;
  for (size_t d = 0; !call->error[0] && d < documents; d++) {
    require(call, widths[d] > 0 && widths[d] % LIST_LENGTH == 0 && widths[d] < TOPIC_PLACES, "not a width");
    places += widths[d];
    slot_places += (size_t)widths[d] * (shard.offsets[d + 1] - shard.offsets[d]);
    widest = widths[d] > widest ? widths[d] : widest;
  }
  require(call, places <= UINT32_MAX && slot_places <= UINT32_MAX, "too many places");
  float power = next_number(ARG(power)), least = next_number(ARG(least));
  const float *priors = next_f32(ARG(priors), topics);
  size_t prior_stride = call->length > topics ? topics : 0;
  require(call, !prior_stride || call->length >= documents * topics, "array is too short");
  size_t sweeps = next_size(ARG(sweeps));
  uint32_t *cell_keys = next_u32(ARG(cellKeys), 0);
  bool counts_words = call->length > 0;
  require(call, !counts_words || call->length > slot_places, "array is too short");
  float *cell_counts = next_f32(ARG(cellCounts), counts_words ? slot_places : 0);
  float *topic_counts = next_f32(ARG(topicCounts), 0);
  bool counts_topics = call->length > 0;
  require(call, !counts_topics || call->length >= documents * topics, "array is too short");

  size_t table = TOPIC_PLACES + 2 * LANES;
  float *tables = scratch(call, 5 * table * sizeof(float));
  Active *sets = scratch(call, documents * sizeof(Active));
  uint32_t *active = scratch(call, places * sizeof(uint32_t)), *ends = scratch(call, 4 * (shard.distinct + 1));
  chooser.topics = scratch(call, shard.longest * LIST_LENGTH * sizeof(uint32_t));
  chooser.shares = scratch(call, shard.longest * LIST_LENGTH * sizeof(float));
  Entries entries = {.firsts = scratch(call, (shard.distinct + 2) * sizeof(uint32_t)),
                     .slots = scratch(call, shard.entries * sizeof(uint32_t)),
                     .owners = scratch(call, shard.entries * sizeof(Active)),
                     .rates = scratch(call, slot_places * sizeof(float))};
  vf *phi = allocate_phi(call, shard.longest, widest / LANES), *own = scratch(call, 3 * widest * sizeof(float));
  Words words = allocate_words(call, shard.longest);
  words.ahead = scratch(call, (shard.longest + 1) * sizeof(void *));
  READY(call);

  memset(tables, 0, 2 * table * sizeof(float));
  chooser.mass = tables, chooser.scores = tables + table, chooser.candidates = (uint32_t *)(tables + 2 * table);
  float *columns = tables + 3 * table, *row = tables + 4 * table;
  fill_columns(columns, shard.totals, topics, power);
  for (size_t d = 0, start = 0; d < documents; start += widths[d++]) {
    sets[d] = (Active){start, widths[d]};
    choose_active(&chooser, &shard, d, priors + d * prior_stride, counts_words, active + start, widths[d]);
  }
  sort_entries(&entries, &shard, sets, ends);
  gather_rates(&entries, &shard, active, power, row);

  for (size_t d = 0; d < documents; d++) {
    size_t first = shard.offsets[d], width = widths[d], vectors = width / LANES;
    const uint32_t *its = active + sets[d].start;
    vf *alpha = own, *factors = own + vectors, *n = own + 2 * vectors;
    for (size_t a = 0; a < width; a++) ((float *)alpha)[a] = its[a] < topics ? priors[d * prior_stride + its[a]] : 0;
    for (size_t k = 0; k < vectors; k++) factors[k] = gather(columns, its + k * LANES);
    words.length = shard.offsets[d + 1] - first;
    for (size_t i = 0; i < words.length; i++) {
      words.rows[i] = entries.rates + entries.slots[first + i];
      words.counts[i] = shard.counts[first + i];
    }
    words.ahead_count = d + 1 < documents ? shard.offsets[d + 2] - shard.offsets[d + 1] : 0;
    for (size_t i = 0; i < words.ahead_count; i++) words.ahead[i] = entries.rates + entries.slots[shard.offsets[d + 1] + i];
    WITH_WIDTH(vectors, scale_rates, &words, factors)
    collapse(vectors, &words, alpha, sweeps, phi, n);
    for (size_t a = 0; counts_topics && a < width && its[a] < topics; a++) topic_counts[d * topics + its[a]] = ((float *)n)[a];
    if (!counts_words) continue;
    // In a wide set, every share may be small.
    float floor = least < 0.5f / width ? least : 0.5f / width;
    WITH_WIDTH(vectors, leave_cells, &words, shard.counts + first, phi, its, floor)
  }
  return counts_words ? add_cells_by_word(&entries, &shard, ends, chooser.scores, cell_keys, cell_counts) : 0;
}
