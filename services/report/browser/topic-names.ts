// How a topic is named and linked to on the page.
import type { Topic } from '../data.js';
import { type Child, h, own } from './dom.js';

export function leadingTerms({ words }: Topic, count: number): string {
  return words
    .slice(0, count)
    .map(({ term }) => term)
    .join(' ');
}

export function numberBadge(topic: number): HTMLElement {
  return h('span', { class: 'badge' }, String(topic));
}

/** The topics section follows such links. */
export function topicLink(topic: Topic, before?: Child): HTMLElement {
  const attributes = { class: 'topic-link', href: `#topic-${topic.topic}` };
  return h('a', attributes, before, numberBadge(topic.topic), own(leadingTerms(topic, 3)));
}
