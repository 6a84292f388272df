// Whose study it is: the details in a line, and the form that asks for them.

import { ask } from "./dialogs.js";
import { make, menu } from "./dom.js";

const text = () => make("input", { maxLength: 64, autocomplete: "off" });
const SEXES = ["", "female", "male", "other"].map((sex) => [sex, sex || "–"]);
const FIELDS = {
  subject: { label: "Subject ID", field: text() },
  visit: { label: "Visit", field: text() },
  age: { label: "Age, years", field: make("input", { type: "number", min: 0, max: 130 }) },
  sex: { label: "Sex", field: menu("Sex", SEXES, "") },
  operator: { label: "Operator", field: text() },
};

const title = make("h2", { id: "details-title" });
const yes = make("button", { className: "primary", value: "yes" });
const dialog = make(
  "dialog",
  {},
  make(
    "form",
    { method: "dialog" },
    title,
    ...Object.values(FIELDS).map(({ label, field }) => make("label", {}, label, field)),
    make("div", { className: "bar" }, yes, make("button", { formNoValidate: true }, "Cancel")),
  ),
);
dialog.setAttribute("aria-labelledby", title.id);
document.body.append(dialog);

/**
 * Shows the form, and resolves to the details that differ from `known`, with null for any that was
 * cleared. If it is cancelled, it resolves to null. `known` is empty for a study yet to begin.
 */
export async function askDetails(heading, answer, known, typed = {}) {
  title.textContent = heading;
  yes.textContent = answer;
  dialog.classList.toggle("of-study", "id" in known);
  const shown = { ...known, ...typed };
  for (const [key, { field }] of Object.entries(FIELDS)) field.value = shown[key] ?? "";
  if (!(await ask(dialog))) return null;
  const edits = {};
  for (const [key, { field }] of Object.entries(FIELDS)) {
    const value = typedValue(field);
    if (value !== (known[key] ?? null)) edits[key] = value;
  }
  return edits;
}

/** A field's number or trimmed text, or null if it is empty. */
function typedValue({ type, value }) {
  if (!value.trim()) return null;
  return type === "number" ? Number(value) : value.trim();
}

/** The details in a line, without the subject's ID. */
export function particulars({ visit, age, sex, operator }) {
  const parts = [visit && `visit ${visit}`, age != null && `${age} years`, sex];
  return [...parts, operator && `recorded by ${operator}`].filter(Boolean).join(", ");
}
