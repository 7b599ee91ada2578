// Arrays and dictionaries that grow.

type Numbers = Uint8Array | Int32Array | Uint32Array | Float32Array | Float64Array;

/** The array itself if it has room for `length` items, else a copy with room to spare. */
export function withRoom<Items extends Numbers>(items: Items, length: number): Items {
  if (length <= items.length) return items;
  const larger = new (items.constructor as new (length: number) => Items)(Math.max(length, 2 * items.length));
  larger.set(items);
  return larger;
}

/** As `withRoom`, where what the array holds need not be kept. */
export function atLeast<Items extends Numbers>(items: Items, length: number): Items {
  if (length <= items.length) return items;
  return new (items.constructor as new (length: number) => Items)(Math.ceil(1.5 * length));
}

/** Numbers names in the order in which they first appear. */
export class Dictionary {
  readonly names: string[] = [];
  private readonly indices = new Map<string, number>();

  indexOf(name: string): number {
    let index = this.indices.get(name);
    if (index === undefined) {
      index = this.names.push(name) - 1;
      this.indices.set(name, index);
    }
    return index;
  }
}
