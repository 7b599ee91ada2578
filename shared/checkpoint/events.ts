// What happened to a model's topics, in words.
import type { TopicEvent } from '../models/model.js';

/** Such as `Topic 20 was born: oil barrel opec`. */
export function describeEvent({
  kind,
  topic,
  generation,
  words,
  formerWords,
  documentTime,
  copies,
}: TopicEvent): string {
  const about = words.join(' ');
  if (kind === 'flood') return `A flood of ${copies} near-copies was set aside: ${about}`;
  if (kind === 'retirement') return `Topic ${topic} was retired: ${about}`;
  if (kind === 'change')
    return `Topic ${topic} changed meaning (generation ${generation}): ${about}; it was: ${formerWords?.join(' ')}`;
  const again = generation === 1 ? '' : ` (generation ${generation})`;
  return `Topic ${topic} was born${again}${documentTime ? ` from text of ${documentTime.split('T')[0]}` : ''}: ${about}`;
}
