// Everything on the page is built here, from text nodes: nothing that the broker sends is ever read as markup.

export const find = (selector) => document.querySelector(selector);

export function html(tag, className = "", ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Leaves equal text alone, so that a screen reader does not repeat it and a selection survives. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Rebuilds the container only when its keys have changed, and returns a Map from each key to its part. */
export function keepParts(container, parts, keys, build) {
  if (keys.length === parts.size && keys.every((key) => parts.has(key))) return parts;
  const kept = new Map(keys.map((key) => [key, parts.get(key) ?? build(key)]));
  container.replaceChildren(...[...kept.values()].map((part) => part.element));
  return kept;
}
