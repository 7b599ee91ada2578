// How a topic is named and linked to on the page.
import type { Topic } from '../data.js';
import { type Child, h } from './dom.js';

export function labelText({ name, label }: Topic, words: number): string {
  return name ?? label.slice(0, words).join(' ');
}

/** The topic's name, or else so many of its telling words. It follows a new name. */
export function topicLabel(topic: Topic, words: number): HTMLElement {
  return h('bdi', { 'data-label': topic.topic, 'data-words': words }, labelText(topic, words));
}

/** An empty name gives the topic its words back. Parts that draw labels themselves listen for `rename`. */
export function rename(topic: Topic, name: string): void {
  topic.name = name.trim() || undefined;
  for (const label of document.querySelectorAll<HTMLElement>(`[data-label="${topic.topic}"]`))
    label.textContent = labelText(topic, Number(label.dataset.words));
  dispatchEvent(new CustomEvent('rename', { detail: topic.topic }));
}

export function numberBadge(topic: number): HTMLElement {
  return h('span', { class: 'badge' }, String(topic));
}

/** The topics section follows such links. */
export function topicLink(topic: Topic, before?: Child): HTMLElement {
  const attributes = { class: 'topic-link', href: `#topic-${topic.topic}` };
  return h('a', attributes, before, numberBadge(topic.topic), topicLabel(topic, 3));
}
