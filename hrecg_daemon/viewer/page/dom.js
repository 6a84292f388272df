// Everything reaches the page through these, and so as text: nothing is ever parsed as HTML.

export const $ = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Leaves unchanged text alone, or a screen reader would repeat it and a selection be lost. */
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

function fill(element, children) {
  const text = children.map((child) => child.textContent).join("");
  if (element.textContent !== text) element.replaceChildren(...children);
}

export function setList(list, lines) {
  fill(
    list,
    lines.map((line) => make("li", {}, line)),
  );
}

/** A row is a list of cells, the first of which is its heading. */
export function setTable(table, header, rows) {
  const heading = (scope) => (cell) => make("th", { scope }, cell);
  const row = ([first, ...rest]) =>
    make("tr", {}, heading("row")(first), ...rest.map((cell) => make("td", {}, cell)));
  const head = make("thead", {}, make("tr", {}, ...header.map(heading("col"))));
  fill(table, rows.length ? [head, make("tbody", {}, ...rows.map(row))] : []);
}

/** Resolves to whether the dialog was closed with its "yes" button. */
export function ask(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}
