// Concurrent mapping that keeps the order of its inputs.

/** Marks a promise that is awaited later, so that failing in the meantime does not end the process. */
export function awaitedLater<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch(() => undefined);
  return promise;
}

/**
 * Maps with at most `limit` calls in flight, and yields results in the order of the inputs. A result is yielded as
 * soon as it is ready, even while the source is waiting for more input.
 */
export async function* mapInOrder<Input, Output>(
  inputs: AsyncIterable<Input> | Iterable<Input>,
  limit: number,
  map: (input: Input) => Promise<Output>,
): AsyncGenerator<Output> {
  const source = (async function* () {
    yield* inputs;
  })();
  const running: Promise<Output>[] = [];
  let reading: Promise<IteratorResult<Input>> | undefined;
  let ended = false;
  try {
    while (!ended || running.length > 0) {
      if (!ended && running.length < limit) {
        reading ??= awaitedLater(source.next());
        const next = await Promise.race([reading, ...running.slice(0, 1).map((head) => head.then(() => undefined))]);
        if (next) {
          reading = undefined;
          if (next.done) ended = true;
          else running.push(awaitedLater(map(next.value)));
          continue;
        }
      }
      yield await (running.shift() as Promise<Output>);
    }
  } finally {
    void awaitedLater(source.return());
  }
}
