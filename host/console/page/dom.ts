/** The page is built only through these, which take text as text. Nothing is ever parsed as markup. */

type Attributes = Record<string, string | number | undefined>;
type Child = Node | string;

/** A part of the page, and what brings it up to date. */
export interface Widget<Data> {
  element: HTMLElement;
  show(data: Data): void;
}

export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(
  tag: keyof SVGElementTagNameMap,
  attributes: Attributes,
  ...children: Child[]
): SVGElement {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function fill<Made extends Element>(element: Made, attributes: Attributes, children: Child[]): Made {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(name, String(value));
  }
  element.append(...children);
  return element;
}

export function button(label: string, onClick: () => void, attributes: Attributes = {}): HTMLButtonElement {
  const element = el("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", onClick);
  return element;
}

/** A label and its value, for a `dl.figures`. */
export function figureBox(label: string): Record<"element" | "term" | "cell", HTMLElement> {
  const [term, cell] = [el("dt", {}, label), el("dd")];
  return { element: el("div", {}, term, cell), term, cell };
}

export function byId(id: string): HTMLElement {
  const element = document.getElementById(id);
  if (!element) throw new Error(`index.html has no #${id}`);
  return element;
}

/** Leaves unchanged text alone, which keeps a selection in it and spares screen readers. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

export function setAttribute(element: Element, name: string, value: string | boolean): void {
  if (element.getAttribute(name) !== String(value)) element.setAttribute(name, String(value));
}

/** Calls `render` only with data that differs from the last, so that focus and typing survive. */
export function onChange<Data>(render: (data: Data) => void): (data: Data) => void {
  let last: { data: Data; json: string } | undefined;
  return (data) => {
    if (last && last.data === data) return;
    const json = JSON.stringify(data);
    const changed = json !== last?.json;
    last = { data, json };
    if (changed) render(data);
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
