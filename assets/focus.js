// ui/controls.py replaces a widget whose value has changed elsewhere. The keyboard follows it to its replacement.

const KEY = /st-key-\S+-turn(?=\d+(\s|$))/;

export default function () {
  let held = null;
  const listeners = {
    focusin({ target }) {
      const key = target.matches("input") && target.closest(".stElementContainer")?.className.match(KEY);
      held = key ? { input: target, key: key[0], typed: null } : null;
    },
    input({ target }) {
      if (held?.input === target && target.type === "number") held.typed = target.value;
    },
    keydown({ key }) {
      if (held && key === "Enter") held.typed = null;
    },
    pointerdown({ target }) {
      if (held?.input !== target) held = null;
    },
  };
  const observer = new MutationObserver(() => {
    if (!held || held.input.isConnected || document.activeElement !== document.body) return;
    const { key, typed } = held;
    const widget = document.querySelector(`[class*="${key}"]`);
    const input = widget?.querySelector("input:checked") ?? widget?.querySelector("input");
    if (!input) return;
    input.focus({ preventScroll: true });
    if (input.type !== "number") return;
    input.select();
    if (typed) document.execCommand("insertText", false, typed); // the rest of a number must not stand alone
  });
  observer.observe(document.body, { childList: true, subtree: true });
  for (const entry of Object.entries(listeners)) document.addEventListener(...entry, true);
  return () => {
    observer.disconnect();
    for (const entry of Object.entries(listeners)) document.removeEventListener(...entry, true);
  };
}
