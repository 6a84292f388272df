// Everything reaches the page through these, and so as text: nothing is ever parsed as HTML.

export const $ = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/**
 * Sets an element's text. Here and below, what is unchanged is left alone: otherwise a screen
 * reader would repeat it, and a selection would be lost.
 */
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

function replaceIfChanged(element, children) {
  const markup = children.map((child) => child.outerHTML).join("");
  if (element.innerHTML !== markup) element.replaceChildren(...children);
}

/** Fills a list with lines of text, leaving out the empty ones. */
export function setList(list, lines) {
  replaceIfChanged(
    list,
    lines.filter(Boolean).map((line) => make("li", {}, line)),
  );
}

/** A cell that carries its heading, for a screen too narrow to have columns. */
export function cell(heading, content, className = "") {
  const element = make("td", { className }, content);
  element.dataset.heading = heading;
  return element;
}

function tableParts(header, rows) {
  if (!rows.length) return [];
  const headings = header.map((text) => make("th", { scope: "col" }, text));
  const row = ([first, ...rest]) => {
    const cells = rest.map((content, i) => cell(header[i + 1], content));
    return make("tr", {}, make("th", { scope: "row" }, first), ...cells);
  };
  return [make("thead", {}, make("tr", {}, ...headings)), make("tbody", {}, ...rows.map(row))];
}

/** Fills a table. A row is a list of cells, the first of which is its heading. */
export function setTable(table, header, rows) {
  replaceIfChanged(table, tableParts(header, rows));
}

/** Shows lines of the presenter's: each is { text, strong } or { header, rows }. */
export function setLines(element, lines = []) {
  const elementOf = ({ text, strong, header, rows }) =>
    rows
      ? make("div", { className: "scroller" }, make("table", {}, ...tableParts(header, rows)))
      : make("p", { className: strong ? "" : "faint" }, text);
  replaceIfChanged(element, lines.map(elementOf));
}

/** A menu of [value, label] pairs. */
export function menu(ariaLabel, options, value) {
  const choices = options.map(([each, label]) => make("option", { value: each }, label));
  return Object.assign(make("select", { ariaLabel }, ...choices), { value });
}
