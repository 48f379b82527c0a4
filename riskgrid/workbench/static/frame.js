// The keys that work everywhere in the page. They go by `code` in a layout that is not Latin.

addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey) || event.altKey) return;
  const letter = /^[a-z]$/i.test(event.key) ? event.key.toLowerCase() : event.code.slice(3).toLowerCase();
  const action = { s: "save", y: "redo", z: event.shiftKey ? "redo" : "undo" }[letter];
  const focused = document.activeElement;
  // While the user types, undo belongs to the text.
  if (!action || (action !== "save" && (focused === typedIn || focused.closest(".q-dialog")))) return;
  event.preventDefault();
  if (focused === typedIn) {
    // A field hands over its text when it loses the focus.
    focused.blur();
    focused.focus();
  }
  setTimeout(() => emitEvent("shortcut", action), action === "save" ? 50 : 0);
});

// F6 goes from panel to panel, since Tab would pass through every line of the outline.
addEventListener("keydown", (event) => {
  if (event.key !== "F6" || document.querySelector(".q-dialog")) return;
  const panels = ".top-bar, .side-panel, .map-panel, .tables-panel, .status-bar, .results-panel";
  const entryOf = (panel) =>
    panel.querySelector(".map-surface") ??
    [...panel.querySelectorAll("input, button:enabled, [tabindex='0']")].find((each) => each.offsetParent);
  const stops = [...document.querySelectorAll(panels)].filter(entryOf);
  if (event.shiftKey) stops.reverse();
  const now = stops.findIndex((panel) => panel.contains(document.activeElement));
  event.preventDefault();
  entryOf(stops[(now + 1) % stops.length]).focus();
});

// The field whose text has not been handed over yet.
let typedIn = null;
addEventListener("input", (event) => (typedIn = event.target), true);
addEventListener("change", () => (typedIn = null), true);
addEventListener("keyup", (event) => {
  if (event.key === "Escape" || (event.key === "Enter" && !typedIn?.matches("textarea"))) typedIn = null;
}, true);
addEventListener("focusout", () => (typedIn = null), true);

// For this tab by its address, and for later ones by a cookie.
function switchLanguage(language, cookie) {
  document.cookie = `${cookie}=${language}; path=/; max-age=31536000; samesite=strict`;
  const address = new URL(location);
  address.searchParams.set("language", language);
  location.replace(address);
}

addEventListener("pagehide", () => emitEvent("leaving"));
addEventListener("pageshow", (event) => event.persisted && location.reload());
