// Everything reaches the page through these, and so as text: nothing is ever parsed as HTML.

export const $ = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Sets an element's text. Unchanged text is left alone, or a screen reader would repeat it and a selection be lost. */
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

function fill(element, children) {
  const markup = children.map((child) => child.outerHTML).join("");
  if (element.innerHTML !== markup) element.replaceChildren(...children);
}

/** Fills a list with lines of text, leaving out the empty ones. */
export function setList(list, lines) {
  fill(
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
  const heading = (scope) => (text) => make("th", { scope }, text);
  const cells = (rest) => rest.map((content, i) => cell(header[i + 1], content));
  const row = ([first, ...rest]) => make("tr", {}, heading("row")(first), ...cells(rest));
  const head = make("thead", {}, make("tr", {}, ...header.map(heading("col"))));
  return rows.length ? [head, make("tbody", {}, ...rows.map(row))] : [];
}

/** Fills a table. A row is a list of cells, the first of which is its heading. */
export function setTable(table, header, rows) {
  fill(table, tableParts(header, rows));
}

/** Shows lines of the presenter's: each is { text, strong } or { header, rows }. */
export function setLines(element, lines = []) {
  const made = ({ text, strong, header, rows }) =>
    rows
      ? make("div", { className: "scroller" }, make("table", {}, ...tableParts(header, rows)))
      : make("p", { className: strong ? "" : "faint" }, text);
  fill(element, lines.map(made));
}

/** A menu of [value, label] pairs. */
export function menu(ariaLabel, options, value) {
  const choices = options.map(([each, label]) => make("option", { value: each }, label));
  return Object.assign(make("select", { ariaLabel }, ...choices), { value });
}
