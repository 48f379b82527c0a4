// The pointer, the wheel and the keys, turned into calls of the editor and its tool.

import { distance } from "./geometry.js";

/** A press that moves less than this many pixels is a click. */
const SLACK = 4;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export function listenToPointer(surface, editor) {
  const screenOf = (event) => {
    const { left, top } = surface.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const pointerOf = (event) => editor.point(screenOf(event), { shift: event.shiftKey, free: event.altKey });
  const panFrom = (last) => ({
    move: ({ screen }) => {
      editor.changeView((view) => view.pan(screen[0] - last[0], screen[1] - last[1]));
      last = screen;
    },
    drop: () => editor.rest(),
  });
  const handlers = {
    pointerdown(event) {
      surface.setPointerCapture(event.pointerId);
      editor.tool.finish();
      editor.press = { start: pointerOf(event), main: event.button === 0, drag: null };
    },
    pointermove(event) {
      const [pointer, { press }] = [pointerOf(event), editor];
      if (press && !press.drag && distance(press.start.screen, pointer.screen) > SLACK) {
        press.drag = (press.main && editor.tool.grab(press.start)) || panFrom(press.start.screen);
      }
      if (press) press.drag?.move(pointer);
      else surface.style.cursor = editor.tool.cursor(pointer);
    },
    pointerup(event) {
      const [pointer, { press }] = [pointerOf(event), editor];
      editor.press = null;
      if (press?.drag) press.drag.drop(pointer);
      else if (press?.main) editor.click(pointer, event.timeStamp);
    },
    pointercancel: () => editor.escape(),
    pointerleave: () => editor.point(null),
    contextmenu: (event) => event.preventDefault(),
    wheel(event) {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      editor.changeView((view) => view.zoom(2 ** (-pixels / 300), screenOf(event)));
    },
  };
  for (const [name, handle] of Object.entries(handlers))
    surface.addEventListener(name, handle, { passive: false });
}

/** Tell whether the key was one of the map's. Letters go by their place, so any layout will do. */
export function handleKey(event, editor, shortcuts) {
  const { tool } = editor;
  const control = event.ctrlKey || event.metaKey;
  if (event.key in ARROWS && !control) {
    const metres = event.shiftKey ? 10 : event.altKey ? 0.1 : 1;
    tool.arrow(ARROWS[event.key].map((sign) => sign * metres));
    editor.repaint();
    return true;
  }
  if (event.key === "Escape") return editor.escape();
  if (!["Shift", "Alt"].includes(event.key)) tool.finish();
  const remove = () => tool.removeLast?.() || editor.remove();
  const zoom = (factor) => () => editor.changeView((view) => view.zoom(factor));
  const pointer = () => editor.pointer ?? editor.movePointer([0, 0]);
  const actions = control
    ? { KeyC: () => editor.copy(), KeyV: () => editor.paste(), KeyD: () => editor.duplicate() }
    : {
        ...shortcuts,
        Delete: remove,
        Backspace: remove,
        Space: () => tool.click(pointer()),
        Enter: () => tool.enter?.(pointer()),
        NumpadEnter: () => tool.enter?.(pointer()),
        Equal: zoom(1.5),
        NumpadAdd: zoom(1.5),
        Minus: zoom(1 / 1.5),
        NumpadSubtract: zoom(1 / 1.5),
        Home: () => editor.fit(),
        KeyN: () => editor.selectNext(event.shiftKey ? -1 : 1),
      };
  if (event.altKey || !(event.code in actions)) return false;
  actions[event.code]();
  editor.repaint();
  return true;
}
