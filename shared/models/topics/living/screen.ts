// Which rows a living model learns from, and its account of the rest.
import { type Rows, selectRows } from '../../../corpus/rows.js';
import { areAlike, CopyWindow, SIGNATURE_BINS, sign } from '../../../math/near-copies.js';
import { largest } from '../../../math/shares.js';
import type { StateDict, Tensor } from '../../../memory/tensors.js';
import type { Screening, Sifted } from '../../model.js';
import type { WordMeta, WordTensors } from '../words.js';
import { Trial } from './flat-topic.js';
import { EVENT_WORDS, type LivingState, namesOf, openRoster, type Roster, record } from './roster.js';

/** What workers are to do with strange rows: report them, leave new ones out, or leave replayed ones out too. */
type ScreenMeta = { screen?: 'report' | 'new' | 'all'; isProtected?: boolean };

export type LivingSnapshot = StateDict<WordMeta & ScreenMeta, WordTensors & { floods?: Tensor<Uint32Array> }>;

/** A row fits no topic if the flat topic takes this share of it. One rare word must not condemn a short text. */
const STRANGE = { share: 0.3, tokens: 8 };
/** When this share of the latest rows is strange, the stream itself has changed, and the model must follow it. */
const TIDE = { share: 0.5, rows: 5000 };
/** This many near-copies among the latest rows are a flood. It is over when a quarter as many are left. */
export const FLOOD = { copies: 100, rows: 5000 };
/** A finite corpus keeps this many kinds of near-copies out, each of which is this frequent in the window. */
const FINITE_FLOODS = { kinds: 256, copies: 10 };

export function isOverrun({ strangeShare }: Roster): boolean {
  return strangeShare > TIDE.share;
}

export function screenOf(roster: Roster | undefined): ScreenMeta {
  if (roster?.screensFrom === undefined) return {};
  if (roster.documents < roster.screensFrom) return { isProtected: true };
  return {
    isProtected: true,
    screen: isOverrun(roster) ? 'report' : roster.hasRetired || roster.waiting ? 'all' : 'new',
  };
}

export function screen(snapshot: LivingSnapshot, rows: Rows): Screening | undefined {
  if (!snapshot.meta.screen) return undefined;
  if (rows.count === 0) return { strangeness: new Float32Array(0), strange: [], setsAside: false };
  const trial = new Trial(snapshot, rows);
  const strangeness = new Float32Array(rows.count).map((_, d) => trial.strangeness(d));
  const isStrange = (d: number): boolean =>
    strangeness[d] > STRANGE.share && trial.tokensIn(d, trial.flat) >= STRANGE.tokens;
  return {
    strangeness,
    strange: [...strangeness.keys()].filter(isStrange),
    setsAside: snapshot.meta.screen !== 'report',
  };
}

function withoutFloods(floods: Uint32Array, rows: Rows): number[] {
  const signature = new Uint32Array(SIGNATURE_BINS);
  return [...rows.hashes.keys()].filter((d) => {
    sign(signature, rows.terms, rows.termOffsets[d], rows.termOffsets[d + 1]);
    for (let at = 0; at < floods.length; at += SIGNATURE_BINS) if (areAlike(signature, floods, at)) return false;
    return true;
  });
}

/** Left out are a finite corpus's floods, and the replayed rows of a retired or waiting subject, which would bend the others. */
export function admit(snapshot: LivingSnapshot, rows: Rows): number[] | undefined {
  const { floods } = snapshot.tensors;
  if (floods) return withoutFloods(floods.data, rows);
  if (!rows.isReplayed || snapshot.meta.screen !== 'all') return undefined;
  const strange = new Set(screen(snapshot, rows)?.strange);
  return [...rows.hashes.keys()].filter((d) => !strange.has(d));
}

export function observe(state: LivingState, { strange, setAside, copies, copiedWords }: Sifted, learned: number): void {
  const roster = openRoster(state);
  const screened = learned + setAside;
  roster.documents += setAside + copies;
  roster.setAside += setAside;
  roster.copies += copies;
  if (screened > 0)
    roster.strangeShare += (1 - Math.exp(-screened / TIDE.rows)) * (strange / screened - roster.strangeShare);
  roster.recentCopies = roster.recentCopies * Math.exp(-(screened + copies) / FLOOD.rows) + copies;
  const flood = roster.events.findLast(({ kind }) => kind === 'flood');
  if (roster.isFlooded && flood) flood.copies = (flood.copies ?? 0) + copies;
  else if (copies > 0 && roster.recentCopies >= FLOOD.copies)
    record(roster, { kind: 'flood', words: copiedWords, copies: Math.round(roster.recentCopies) });
  roster.isFlooded = roster.recentCopies >= FLOOD.copies / (roster.isFlooded ? 4 : 1);
}

function findFloods({ count, terms, termOffsets }: Rows): Uint32Array {
  const [window, signature] = [new CopyWindow(), new Uint32Array(SIGNATURE_BINS)];
  const floods = new Uint32Array(FINITE_FLOODS.kinds * SIGNATURE_BINS);
  let end = 0;
  for (let d = 0; d < count && end < floods.length; d++) {
    sign(signature, terms, termOffsets[d], termOffsets[d + 1]);
    let isNew = window.count(signature, d + 1) > FINITE_FLOODS.copies;
    for (let at = 0; at < end && isNew; at += SIGNATURE_BINS) isNew = !areAlike(signature, floods, at);
    if (!isNew) continue;
    floods.set(signature, end);
    end += SIGNATURE_BINS;
  }
  return floods.slice(0, end);
}

/**
 * Finds the floods in the sample of a corpus of `rows` rows, so that training leaves them out, and gives the rest of
 * the sample. A corpus of hardly anything else, or whose familiar text is mostly near-copies, is repetitive by nature.
 */
export function dampFloods(state: LivingState, sample: Rows, rows: number, names: string[]): Rows {
  const floods = findFloods(sample);
  const kept = new Set(withoutFloods(floods, sample));
  const copied = selectRows(
    sample,
    [...sample.hashes.keys()].filter((d) => !kept.has(d)),
  );
  const copies = Math.round((copied.count * rows) / sample.count);
  if (copies < FLOOD.copies || kept.size < FLOOD.copies) return sample;
  const trial = new Trial(state, copied);
  const familiar = [...copied.hashes.keys()].filter((d) => trial.strangeness(d) <= STRANGE.share);
  if (familiar.length > kept.size) return sample;
  const holders = new Uint32Array(names.length);
  for (const w of copied.terms) holders[w]++;
  const roster = openRoster(state);
  record(roster, { kind: 'flood', words: namesOf(largest(holders, EVENT_WORDS), names), copies });
  state.tensors.floods = { shape: [floods.length / SIGNATURE_BINS, SIGNATURE_BINS], data: floods };
  return selectRows(sample, [...kept]);
}
