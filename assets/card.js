// The card on which a chart is read. The user's text is only ever set as text.

const VERDICTS = ["Case", "Control", "Unsure", "Unavailable"];
// No one reads a chart faster, so a key or a tap that follows another this soon is a slip.
const SLIP_MS = 500;
const PATIENCE_MS = 8000;

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function button(parent, label, key) {
  const made = element("button", parent, { type: "button", textContent: label });
  made.setAttribute("aria-keyshortcuts", key);
  element("kbd", made, { textContent: key }).setAttribute("aria-hidden", "true");
  return made;
}

function build(parent) {
  const root = element("section", parent, { className: "ssroc-card", tabIndex: -1, ariaLabel: "The chart to read" });
  const card = { root, lastPress: -Infinity, place: element("p", root, { className: "ssroc-caption" }) };
  const top = element("div", root, { className: "row" });
  card.id = element("output", top, { className: "patient", ariaLabel: "Patient id" });
  card.copy = button(top, "Copy", "C");
  card.copied = element("span", top, { role: "status" });
  card.shown = element("p", root, { className: "shown" });
  card.definition = element("p", root);
  card.said = element("ul", root);
  const row = element("div", root, { className: "row verdicts" });
  card.verdicts = VERDICTS.map((verdict, index) => button(row, verdict, `${index + 1}`));
  const foot = element("div", root, { className: "row" });
  card.note = element("input", foot, { type: "text", ariaLabel: "Note", autocomplete: "off" });
  card.note.placeholder = "Note, if any, before the verdict (N)";
  card.back = button(foot, "Back one", "B");

  const act = (verdict, event) => {
    const isMouse = event.pointerType === "mouse";
    const isSlip = isMouse ? event.detail > 1 : event.repeat || event.timeStamp - card.lastPress < SLIP_MS;
    card.lastPress = event.timeStamp;
    if (isSlip || card.isWaiting || (!verdict && !card.data.canGoBack)) return;
    wait(card, true);
    card.send("answer", { ticket: card.data.ticket, verdict, note: card.note.value });
  };
  card.verdicts.forEach((one, index) => (one.onclick = (event) => act(VERDICTS[index], event)));
  card.back.onclick = (event) => act(null, event);
  card.copy.onclick = () => copy(card);
  card.note.addEventListener("keydown", (event) => {
    if (["Enter", "Escape"].includes(event.key) && !event.isComposing) root.focus();
  });

  const onKey = (event) => {
    if (!root.isConnected) return document.removeEventListener("keydown", onKey);
    const isTyping = event.target.closest?.("input:not([type=radio]), textarea, select, [contenteditable]");
    if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
    const key = /^Digit[1-4]$/.test(event.code) ? event.code.slice(-1) : event.key.toLowerCase();
    if (VERDICTS[key - 1]) act(VERDICTS[key - 1], event);
    else if (key === "b") act(null, event);
    else if (key === "c") copy(card);
    else if (key === "n") card.note.focus();
    else return;
    event.preventDefault();
  };
  document.addEventListener("keydown", onKey);
  return card;
}

function wait(card, isWaiting) {
  card.isWaiting = isWaiting;
  // An answer may be lost with the connection. To give it again is safe, as its ticket counts only once.
  clearTimeout(card.timer);
  if (isWaiting) card.timer = setTimeout(() => wait(card, false), PATIENCE_MS);
  card.root.ariaBusy = `${isWaiting}`;
  for (const one of card.verdicts) one.ariaDisabled = `${isWaiting}`;
  card.back.ariaDisabled = `${isWaiting || !card.data.canGoBack}`;
}

async function copy(card) {
  try {
    await navigator.clipboard.writeText(card.data.id);
    card.copied.textContent = "Copied";
  } catch {
    // Without HTTPS, a browser gives a shared server no clipboard.
    getSelection().selectAllChildren(card.id);
    card.copied.textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl+C";
  }
}

export default function ({ data, parentElement, setTriggerValue }) {
  const card = (parentElement.card ??= build(parentElement));
  const earlier = card.data;
  Object.assign(card, { data, send: setTriggerValue });
  card.place.textContent = data.place;
  card.definition.textContent = data.definition && `A case: ${data.definition}`;
  card.shown.replaceChildren();
  for (const [name, cell] of data.shown ?? []) {
    element("b", element("span", card.shown, { textContent: `${name}: ` }), { textContent: cell || "blank" });
  }
  if (earlier?.ticket === data.ticket) return;
  // The same chart comes again if its verdict could not be saved, and then its note stays.
  if (earlier?.id !== data.id) {
    card.id.textContent = data.id;
    card.note.value = data.note;
    card.copied.textContent = "";
  }
  card.note.maxLength = data.longest;
  card.said.replaceChildren();
  for (const { who, verdict, note } of data.said) {
    element("li", card.said, { textContent: `${who}: ${verdict}${note && `. “${note}”`}` });
  }
  card.verdicts.forEach((one, index) => one.classList.toggle("given", VERDICTS[index] === data.given));
  wait(card, false);
}
