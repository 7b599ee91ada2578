// The box that names the open topic, and the button that saves all names as the file that `--names` reads.
import type { Topic } from '../data.js';
import { h } from './dom.js';
import { rename } from './topic-names.js';

type Names = Record<string, string>;

function namesOf(list: Topic[]): Names {
  return Object.fromEntries(list.flatMap(({ topic, name }) => (name ? [[topic, name]] : [])));
}

/** A notebook's frame, or a strict browser, has no storage. The names then last until the page is closed. */
function withStorage(use: (storage: Storage) => void): void {
  try {
    use(localStorage);
  } catch (error) {
    if (!(error instanceof DOMException || error instanceof SyntaxError)) throw error;
  }
}

/** Call before anything is drawn: it gives the topics the names that were typed into this page before. */
export function naming(list: Topic[], id: string): { element: HTMLElement; show(topic: Topic): void } {
  // A page that was written with other names starts afresh.
  const key = `varistream ${id} ${JSON.stringify(namesOf(list))}`;
  withStorage((storage) => {
    const stored: Names = JSON.parse(storage.getItem(key) ?? 'null') ?? namesOf(list);
    for (const topic of list) topic.name = stored[topic.topic];
  });
  let current = list[0];
  const input = (): void => {
    rename(current, box.value);
    withStorage((storage) => storage.setItem(key, JSON.stringify(namesOf(list))));
  };
  const box: HTMLInputElement = h('input', {
    type: 'text',
    placeholder: 'Name this topic',
    'aria-label': 'Name this topic',
    maxlength: 200,
    input,
  });
  const click = (): void => {
    const href = `data:application/json;charset=utf-8,${encodeURIComponent(`${JSON.stringify(namesOf(list), null, 2)}\n`)}`;
    h('a', { href, download: 'names.json' }).click();
  };
  const save = h('button', { class: 'chip', title: 'Downloads names.json, for --names', click }, 'Save names');
  return {
    element: h('div', { class: 'tools naming' }, box, save),
    show(topic) {
      current = topic;
      box.value = topic.name ?? '';
    },
  };
}
