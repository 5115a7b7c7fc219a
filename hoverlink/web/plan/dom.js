// Elements. Text only ever enters the page as text, never as markup.

/** @typedef {Node | string | number | null | undefined | false} Leaf */
/** @typedef {Leaf | readonly (Leaf | readonly (Leaf | readonly Leaf[])[])[]} Child */

/** The children that are to be shown, out of any nesting. @param {Child[]} children */
export function nodes(...children) {
  const leaves = /** @type {Leaf[]} */ (/** @type {unknown[]} */ (children).flat(8));
  return leaves.filter((leaf) => leaf || leaf === 0).map((leaf) => (leaf instanceof Node ? leaf : String(leaf)));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} properties A name with a hyphen, or `role`, is set as an attribute.
 * @param {Child[]} children
 */
export function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes('-') || name === 'role') made.setAttribute(name, String(value));
    else Object.assign(made, { [name]: value });
  }
  for (const node of nodes(children.flat(8))) made.append(node);
  return made;
}

/** An element of SVG. @param {string} tag @param {Record<string, unknown>} attributes @param {Child[]} children */
export function drawn(tag, attributes, ...children) {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  for (const node of nodes(children.flat(8))) made.append(node);
  return made;
}

/** @param {Element} holder @param {Child[]} children */
export function fill(holder, ...children) {
  holder.replaceChildren(...nodes(children.flat(8)));
}

/** An element that the page is known to have. @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** The JSON that a page written to a file carries. @param {string} id */
export const embedded = (id) => JSON.parse(byId(id).textContent ?? 'null');
