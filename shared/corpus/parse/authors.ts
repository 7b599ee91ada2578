// A parser's numbering of authors, which lasts from batch to batch, so that each row's names are looked up only once.
import type { NameLists } from '../batch/batch.js';
import { withRoom } from '../grow.js';

/** Names are forgotten between batches once this many are known, or this many characters: about 30 MB. */
const [MOST_NAMES, MOST_CHARACTERS] = [2 ** 18, 2 ** 23];

export class AuthorTable {
  private names: string[] = [];
  private characters = 0;
  private readonly numbers = new Map<string, number>();
  /** By number: 1 + the name's place in the batch's dictionary, or 0. */
  private places = new Uint32Array(0);
  private given: string[] = [];
  private offsets = [0];

  addRow(authors: string[]): void {
    for (let i = 0; i < authors.length; i++) this.given.push(authors[i]);
    this.offsets.push(this.given.length);
  }

  /** The batch's authors, numbered. It starts the next batch. */
  take(): Required<NameLists> {
    if (this.names.length >= MOST_NAMES || this.characters >= MOST_CHARACTERS) {
      this.numbers.clear();
      [this.names, this.characters] = [[], 0];
    }
    const { given, names } = this;
    const offsets = new Uint32Array(this.offsets);
    [this.given, this.offsets] = [[], [0]];
    const places = withRoom(this.places, names.length + given.length);
    this.places = places;
    const [indices, used] = [new Uint32Array(given.length), [] as number[]];
    for (let i = 0; i < given.length; i++) {
      const number = this.numbers.get(given[i]) ?? this.add(given[i]);
      places[number] ||= used.push(number);
      indices[i] = places[number] - 1;
    }
    for (const number of used) places[number] = 0;
    const dictionary = used.map((number) => names[number]);
    return { dictionary, numbered: { names, numbers: new Uint32Array(used) }, offsets, indices };
  }

  private add(name: string): number {
    // A long substring would pin the text that it was cut from. JSON keeps half a surrogate pair, as UTF-8 does not.
    const own: string = name.length < 13 ? name : JSON.parse(JSON.stringify(name));
    this.characters += own.length;
    this.numbers.set(own, this.names.length);
    return this.names.push(own) - 1;
  }
}
