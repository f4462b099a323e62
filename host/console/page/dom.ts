/**
 * The pages are built only through these, which take text as text. Nothing is ever parsed as HTML.
 *
 * A view describes with `el` how it should now look, and `render` changes only what differs from the last description.
 * So the focus, typing and selected text survive, and a screen reader hears only news.
 */

import { getOrAdd } from "../../collections.js";

/**
 * - One without a hyphen, such as `hidden`, is there or not by a boolean. One that is no longer named stays as it is.
 * - `--name` sets a variable of the styles, and `onclick` and its like listen.
 * - `key` tells an element from its siblings, where its position does not.
 */
type Attributes = Record<string, unknown> & {
  [Type in keyof HTMLElementEventMap as `on${Type}`]?: (event: HTMLElementEventMap[Type]) => unknown;
};
export type Child = Markup | Element | string | false | null | undefined | readonly Child[];
type Content = [attributes?: Attributes | Child, ...children: Child[]];

export class Markup {
  constructor(
    readonly selector: string,
    readonly attributes: Attributes,
    readonly children: Child[],
  ) {}
}

const SVG = "http://www.w3.org/2000/svg";
const lastAttributes = new WeakMap<Element, Attributes>();
const lastChildren = new WeakMap<Element, Map<unknown, ChildNode>>();

/** `selector` is a tag and its classes, as in `p.hint`. */
export function el(selector: string, ...content: Content): Markup {
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  return new Markup(selector, attributes as Attributes, content as Child[]);
}

export function button(label: string, onclick: () => unknown, attributes?: Attributes): Markup {
  return el("button", { type: "button", onclick, ...attributes }, label);
}

export function symbolButton(symbol: string, name: string, onclick: () => unknown): Markup {
  return button(symbol, onclick, { "aria-label": name, title: name });
}

/** A real element, for what must be read or handed to a library. It can be a child in any description. */
export function create<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  ...content: Content
): HTMLElementTagNameMap[Tag];
export function create(selector: `${string}.${string}`, ...content: Content): HTMLElement;
export function create(selector: string, ...content: Content): Element {
  const element = elementFor(selector, document.body);
  render(element, ...content);
  return element;
}

/** `target` is an element or its id. Its children are left alone if none are given. */
export function render(target: Element | string, ...content: Content): void {
  const element = typeof target === "string" ? byId(target) : target;
  const { attributes, children } = el("", ...content);
  setAttributes(element, attributes);
  if (children.length > 0) setChildren(element, children);
}

function setAttributes(element: Element, attributes: Attributes): void {
  const last = getOrAdd(lastAttributes, element, () => ({}));
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "key" || value === last[name]) continue;
    if (name.startsWith("on")) {
      if (!last[name])
        element.addEventListener(name.slice(2), (event) => (last[name] as EventListener)(event));
    } else if (name.startsWith("--")) (element as HTMLElement).style.setProperty(name, String(value));
    else if (value === undefined) element.removeAttribute(name);
    else if (typeof value === "boolean" && !name.includes("-")) element.toggleAttribute(name, value);
    else element.setAttribute(name, String(value));
    last[name] = value;
  }
}

function setChildren(parent: Element, children: unknown[]): void {
  const last = lastChildren.get(parent);
  const nodes = new Map<unknown, ChildNode>();
  for (const [at, child] of children.flat(Infinity).entries()) {
    if (child instanceof Markup) {
      let key = `${child.selector} ${child.attributes.key ?? at}`;
      while (nodes.has(key)) key += "+";
      const element = (last?.get(key) as Element) ?? elementFor(child.selector, parent);
      setAttributes(element, child.attributes);
      setChildren(element, child.children);
      nodes.set(key, element);
    } else if (child instanceof Element) {
      nodes.set(child, child);
    } else if (child) {
      const text = last?.get(at);
      nodes.set(at, text?.nodeValue === child ? text : new Text(String(child)));
    }
  }
  lastChildren.set(parent, nodes);
  if (!last) parent.replaceChildren();
  for (const [key, node] of last ?? []) if (nodes.get(key) !== node) node.remove();
  let next = parent.firstChild;
  for (const node of nodes.values()) {
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function elementFor(selector: string, parent: Element): Element {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElementNS(tag === "svg" ? SVG : parent.namespaceURI, tag);
  element.classList.add(...classes);
  return element;
}

export function byId(id: string): HTMLElement {
  const element = document.getElementById(id);
  if (!element) throw new Error(`index.html has no #${id}`);
  return element;
}

/** Calls `make` only with data that differs from the last, and otherwise gives what it made then. */
export function onChange<Data extends unknown[], Made>(
  make: (...data: Data) => Made,
): (...data: Data) => Made {
  let last: { data: Data; json: string; made: Made } | undefined;
  return (...data) => {
    if (last?.data.every((part, at) => part === data[at])) return last.made;
    const json = JSON.stringify(data);
    last = { data, json, made: json === last?.json ? last.made : make(...data) };
    return last.made;
  };
}

/** Whether keys now go into a field, and so neither steer nor mark. */
export function isTyping(): boolean {
  return document.activeElement?.matches("select, input:not([type=checkbox], [type=file])") ?? false;
}

/** Gives the keys back to the page. */
export function leaveField(): void {
  if (isTyping()) (document.activeElement as HTMLElement).blur();
}
