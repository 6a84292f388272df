// Single keys for the reading room.

/** Binds `actions`, by key in lower case. None runs while text is typed or a dialog is open. */
export function onKeys(actions, isReady = () => true) {
  document.addEventListener("keydown", (event) => {
    const action = actions[event.key?.toLowerCase()];
    const typing =
      event.target.matches("input:not([type=checkbox])") ||
      document.querySelector("dialog[open]") ||
      (event.target.matches("select") && event.key.startsWith("Arrow"));
    if (!action || typing || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    // A key that is held down must not accept studies that nobody has seen.
    if (isReady() && (!event.repeat || event.key.startsWith("Arrow"))) action();
  });
}
