// Builds the page's elements. Elements are built from nodes and strings, never from markup, so users' text stays text.

export type Child = Node | string | undefined | false | Child[];
/** `style` holds CSS properties, a function listens to the event of its key, and the rest are attributes. */
type Attributes = Record<
  string,
  string | number | boolean | undefined | (() => void) | Record<string, string | number>
>;

function nodesOf(child: Child): (Node | string)[] {
  return Array.isArray(child) ? child.flatMap(nodesOf) : child ? [child] : [];
}

export function fill<Parent extends Element>(parent: Parent, ...children: Child[]): Parent {
  parent.replaceChildren(...nodesOf(children));
  return parent;
}

function build<Made extends HTMLElement | SVGElement>(element: Made, attributes: Attributes, children: Child[]): Made {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name, value);
    else if (typeof value === 'object')
      for (const [property, setting] of Object.entries(value)) element.style.setProperty(property, String(setting));
    else if (value !== undefined) element.setAttribute(name, String(value));
  }
  return fill(element, children);
}

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return build(document.createElement(tag), attributes, children);
}

export function svg(tag: keyof SVGElementTagNameMap, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return build(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/** Users' text, kept from reordering what stands around it if it runs right to left. */
export function own(text: string): HTMLElement {
  return h('bdi', {}, text);
}
