// A presenter's clicker sends Page Down and Page Up, or the arrows. Going on runs a step's own button first.

const ONWARD = ["PageDown", "ArrowRight"];
const BACK = ["PageUp", "ArrowLeft"];

export default function () {
  function turn(event) {
    const isOnward = ONWARD.includes(event.key);
    if (!(isOnward || BACK.includes(event.key)) || event.repeat || event.altKey || event.ctrlKey || event.metaKey) return;
    // Arrows belong to a control that has the focus.
    if (event.key.startsWith("Arrow") && event.target.closest("input, [role=slider], [role=listbox]")) return;
    event.preventDefault();
    event.stopPropagation();
    if (document.querySelector('[data-test-script-state="running"] .st-key-talk .st-key-side_by_side')) return;
    const own = isOnward && document.querySelector('.st-key-talk button[kind="primary"]');
    (own || document.querySelector(`.st-key-${isOnward ? "Next" : "Back"} button`))?.click();
  }
  document.addEventListener("keydown", turn, true);
  return () => document.removeEventListener("keydown", turn, true);
}
