// The keyboard.

// Space presses a button that was reached with Tab, as everywhere. After a click it must play
// and pause instead, or it would give the last verdict again on the next pair.
let tabbing = false;
addEventListener("pointerdown", () => (tabbing = false));

const spaceIsOurs = (event) => player.take && !(tabbing && event.target.matches("button, summary, input"));

function actionFor(event) {
  const key = event.key.toLowerCase();
  if (key === "arrowleft" || key === "arrowright") {
    return player.take && (() => player.seekBy(key === "arrowleft" ? -SEEK_SECONDS : SEEK_SECONDS));
  }
  if (key === " ") return spaceIsOurs(event) && (() => event.repeat || player.toggle());
  // A key that is held down must not run through the queue.
  if (event.repeat) return key === "enter" && (() => {});
  if (tab?.keys?.[key]) return tab.keys[key];
  if (/^[1-9]$/.test(key)) return () => go((tabs.filter((each) => !each.button.hidden)[key - 1] ?? tab).id);
  return { s: () => player.switchOver(), u: undo, "/": () => byId("search").focus() }[key];
}

addEventListener("keydown", (/** @type {any} */ event) => {
  if (event.key === "Tab") tabbing = true;
  if (event.target.matches("input") && ["Enter", "Escape"].includes(event.key)) event.target.blur();
  if (event.target.matches("input:not([type=checkbox]), select") || event.ctrlKey || event.metaKey || event.altKey) return;
  const run = actionFor(event);
  if (!run) return;
  event.preventDefault();
  run();
});

// Firefox presses a button when Space comes up.
addEventListener("keyup", (/** @type {any} */ event) => {
  if (event.key === " " && event.target.matches("button") && spaceIsOurs(event)) event.preventDefault();
});
