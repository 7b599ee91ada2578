// The names of topics: the user's, or those of their seeds.
import { type Mapping, readMapping } from '../../shared/config/mapping.js';
import { quote } from '../../shared/corpus/reject.js';
import { InputError } from '../../shared/errors.js';
import type { Trained } from '../../shared/models/model.js';
import { findModel } from '../../shared/models/registry.js';

/** By topic number. */
export type Names = (string | undefined)[];

const EXAMPLE = '{"0": "Trade", "3": "Health"}';

/** The given names, over those that seeded topics have. */
export function namesOf(trained: Trained, given: [string, unknown][] = []): Names {
  const history = findModel(trained.kind).history?.(trained);
  const names: Names = [...(history?.names ?? [])];
  const count = history?.generations.length ?? 0;
  for (const [key, name] of given) {
    if (count === 0) throw new InputError(`--names: this ${trained.kind} model has no topics to name.`);
    const topic = Number(/^(?:topic[_ ])?(\d+)$/.exec(key)?.[1]);
    if (!(topic < count))
      throw new InputError(
        `--names: there is no topic ${quote(key)}. The model has 0 to ${count - 1}; write ${EXAMPLE}.`,
      );
    if (typeof name !== 'string')
      throw new InputError(`--names: the name of topic ${topic} must be one piece of text.`);
    names[topic] = name.trim() || names[topic];
  }
  return names;
}

export async function readNames(trained: Trained, given: Mapping | undefined): Promise<Names> {
  return namesOf(trained, given === undefined ? [] : await readMapping(given, '--names', EXAMPLE));
}
