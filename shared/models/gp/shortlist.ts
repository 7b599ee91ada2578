// Shortlists of classes.
// With very many classes, a row meets only a random shortlist of them, so that its cost does not grow with their number.
// The likelihood then sees a small problem, in which the row's own class is the first.
import { mix } from '../../math/random.js';
import { Workspace } from './workspace.js';

export const SHORTLIST_CLASSES = 128;
/** Chances are whole numbers of tickets. With this many for the average class, the rounding matters little. */
const TICKETS_A_CLASS = 8;

export interface Shortlists {
  width: number;
  /** [n, width]: classes, and how many each stands for. An empty place stands for 0. */
  picks: Uint32Array;
  standsFor: Float64Array;
}

const workspace = new Workspace();

/** Systematic sampling: every `stride`th ticket from a random start. A class's chance goes by the root of its size. */
export class ClassLottery {
  private readonly stride: number;
  private readonly tickets: Uint32Array;
  private readonly inverseChances: Float64Array;

  constructor(classCounts: Float64Array, length = SHORTLIST_CLASSES) {
    const mean = classCounts.reduce((sum, count) => sum + count, 0) / classCounts.length || 1;
    // A class that is new or rare is still drawn now and then.
    const sizes = classCounts.map((count) => Math.sqrt(count / mean + 0.1));
    const total = sizes.reduce((sum, size) => sum + size, 0);
    const stride = Math.ceil((TICKETS_A_CLASS * sizes.length) / length);
    const held = sizes.map((size) => Math.min(stride, Math.max(1, Math.round((length * stride * size) / total))));
    this.stride = stride;
    this.inverseChances = held.map((count) => stride / count);
    this.tickets = new Uint32Array(held.reduce((sum, count) => sum + count, 0));
    for (let c = 0, at = 0; c < held.length; at += held[c++]) this.tickets.fill(c, at, at + held[c]);
  }

  /** Good until the next call. */
  draw(labels: Int32Array, seeds: Uint32Array): Shortlists {
    const { stride, tickets, inverseChances } = this;
    const width = 1 + Math.ceil(tickets.length / stride);
    const picks = workspace.array('picks', Uint32Array, labels.length * width).fill(0);
    const standsFor = workspace.zeros('standsFor', labels.length * width);
    for (let i = 0; i < labels.length; i++) {
      let at = i * width;
      picks[at] = labels[i];
      standsFor[at++] = 1;
      // Mixed again, since the likelihood draws from the seed too.
      for (let ticket = mix(seeds[i], 1) % stride; ticket < tickets.length; ticket += stride) {
        if (tickets[ticket] === labels[i]) continue;
        picks[at] = tickets[ticket];
        standsFor[at++] = inverseChances[tickets[ticket]];
      }
    }
    return { width, picks, standsFor };
  }
}
