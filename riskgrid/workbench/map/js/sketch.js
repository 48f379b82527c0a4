// The tools that place points: those that draw, the ruler, and the one that asks for the risk.
// `select.js` says what a tool has.

import { ACCENT } from "./drawing.js";
import { circle, distance, lengthOf, rectangle } from "./geometry.js";

/** Works at the pointer, which the arrows move too. */
class PointingTool {
  points = [];

  constructor(editor) {
    this.editor = editor;
  }

  cursor() {
    return "crosshair";
  }

  grab() {
    return null;
  }

  arrow([east, north]) {
    this.editor.movePointer([east * 10, -north * 10]);
  }

  /** Enter does what a click does, unless there is a line to end. */
  enter(pointer) {
    if (this.points.length) this.doubleClick();
    else this.click(pointer);
  }

  doubleClick() {}

  finish() {}

  removeLast() {
    return this.points.pop();
  }

  cancel() {
    return this.points.splice(0).length > 0;
  }

  /** Add a corner, unless it is the last one again, and tell whether it was added. */
  addPoint(ground) {
    const point = this.editor.snap(ground);
    const last = this.points.at(-1);
    return !(last && distance(last, point) < this.editor.reach / 2) && this.points.push(point) > 0;
  }

  /** The corners so far, and on to the pointer unless `ended`, with the length of it all. */
  paintPath(pen, dimension, ended = false) {
    const { editor, points } = this;
    const path = editor.pointer && !ended ? [...points, editor.snap(editor.pointer.ground)] : points;
    const shape = { dimension, paths: [path] };
    pen.fill([shape], `${ACCENT}22`);
    pen.stroke([shape], { colour: ACCENT, width: 2 });
    for (const point of path) pen.handle(point, 6);
    if (path.length < 2) return;
    const measured = dimension === 1 ? path : path.slice(-2);
    pen.label(editor.length(lengthOf(measured)), path.at(-1), { colour: ACCENT, weight: 600, down: -16 });
  }
}

export class RiskTool extends PointingTool {
  click({ ground }) {
    this.editor.probe(ground);
  }

  paint() {}
}

export class Ruler extends PointingTool {
  #ended = false;

  click({ ground }) {
    if (this.#ended) this.cancel();
    this.#ended = !this.addPoint(ground) && this.points.length > 1;
    this.editor.state.measured = this.points.length > 1 ? this.editor.length(lengthOf(this.points)) : "";
  }

  doubleClick() {
    this.#ended = true;
  }

  cancel() {
    this.#ended = false;
    this.editor.state.measured = "";
    return super.cancel();
  }

  paint(pen) {
    this.paintPath(pen, 1, this.#ended);
  }
}

/** Draws one thing of a `kind`, whose `outline` is "point", "circle", "line" or "area". */
export class DrawTool extends PointingTool {
  #dragged = null;

  constructor(editor, kind) {
    super(editor);
    this.kind = kind;
  }

  click({ ground }) {
    const { editor, points } = this;
    const { outline, diameter } = this.kind;
    if (outline === "point") return this.#add(0, [editor.snap(ground)]);
    if (outline === "circle") return this.#add(2, circle(editor.snap(ground), diameter / 2));
    const closes = outline === "area" && points.length > 2 && distance(points[0], ground) <= editor.reach;
    if (closes || !this.addPoint(ground)) this.doubleClick();
  }

  /** Ends a line or an area that has enough corners. */
  doubleClick() {
    const dimension = this.kind.outline === "area" ? 2 : 1;
    if (this.points.length > dimension) this.#add(dimension, [...this.points]);
  }

  /** A drag draws a circle from its centre, or a rectangle. */
  grab({ ground }) {
    const { editor, kind } = this;
    if (this.points.length || kind.outline === "line") return null;
    const start = editor.snap(ground);
    return {
      move: (pointer) => {
        const end = editor.snap(pointer.ground);
        const radius = editor.radius(start, pointer.ground);
        const sides = [0, 1].map((axis) => editor.length(Math.abs(end[axis] - start[axis])));
        this.#dragged =
          kind.outline === "circle"
            ? { ring: circle(start, radius), caption: `⌀ ${editor.length(2 * radius)}`, end }
            : { ring: rectangle(start, end), caption: sides.join(" × "), end };
      },
      drop: () => this.#add(2, this.#dragged.ring),
    };
  }

  #add(dimension, path) {
    this.cancel();
    this.editor.add(this.kind, dimension, path);
  }

  cancel() {
    const busy = this.#dragged !== null;
    this.#dragged = null;
    return super.cancel() || busy;
  }

  paint(pen) {
    const { editor, kind } = this;
    const waiting = kind.outline === "circle" && editor.pointer;
    const ring =
      this.#dragged?.ring ?? (waiting && circle(editor.snap(editor.pointer.ground), kind.diameter / 2));
    if (!ring) return this.paintPath(pen, kind.outline === "area" ? 2 : 1);
    pen.fill([{ dimension: 2, paths: [ring] }], `${ACCENT}22`);
    pen.stroke([{ dimension: 2, paths: [ring] }], { colour: ACCENT, width: 2 });
    if (this.#dragged)
      pen.label(this.#dragged.caption, this.#dragged.end, { colour: ACCENT, weight: 600, down: -16 });
  }
}
