// A presenter's clicker sends Page Down and Page Up, or the arrows. Going on runs a step's own button first.

const ONWARD = ["PageDown", "ArrowRight"];
const BACK = ["PageUp", "ArrowLeft"];

// Arrows belong to a control only while it is being worked by the keyboard: from Tab or typing, until Enter or a click.
let isWorking = false;

export default function () {
  const letGo = () => (isWorking = false);
  function turn(event) {
    if (event.key === "Enter" || event.key === "Escape") letGo();
    else if (event.key === "Tab" || event.key === "Backspace" || event.key.length === 1) isWorking = true;
    const isOnward = ONWARD.includes(event.key);
    if (!(isOnward || BACK.includes(event.key)) || event.repeat || event.altKey || event.ctrlKey || event.metaKey) return;
    if (isWorking && event.key.startsWith("Arrow") && event.target.closest("input, [role=slider], [role=listbox]")) return;
    event.preventDefault();
    event.stopPropagation();
    if (document.querySelector('[data-test-script-state="running"] .st-key-talk .st-key-side_by_side')) return;
    const own = isOnward && document.querySelector('.st-key-talk button[kind="primary"]');
    (own || document.querySelector(`.st-key-${isOnward ? "Next" : "Back"} button`))?.click();
  }
  document.addEventListener("keydown", turn, true);
  document.addEventListener("pointerdown", letGo, true);
  return () => {
    document.removeEventListener("keydown", turn, true);
    document.removeEventListener("pointerdown", letGo, true);
  };
}
