// The few things done to the page everywhere. Text is only ever set as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Give a parent a child for each item. Children are reused, so a click or the focus survives. */
export function fillChildren(parent, items, create, fill) {
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  while (parent.children.length < items.length) parent.append(create());
  items.forEach((item, index) => fill(parent.children[index], item));
}

/** The style sheet's variables, so that the canvas matches the page. */
export const theme = Object.fromEntries(
  "outside coverage rule rim muted moving stationary coasting tentative selected own-ship mono"
    .split(" ")
    .map((name) => [name, getComputedStyle(document.body).getPropertyValue(`--${name}`).trim()]),
);
