// The tool that selects, drags and reshapes.
//
// A tool has `click`, `grab`, `arrow`, `finish`, `cancel` and `paint`. `grab` gives what a drag from that point does, as
// `{move, drop}`, or nothing, and the drag then pans. A pointer has `ground` and `shift`.

import { ACCENT } from "./drawing.js";
import { asCircle, boxOf, circle, covers, distance, middle, rectangle, shifted, sides } from "./geometry.js";
import { anchorsOf } from "./shapes.js";

/** A shape with more corners in sight than this shows no handles until the map is zoomed in. */
const MOST_HANDLES = 300;
/** These can be dragged at once. Others must be selected first, so that a drag over a town pans. */
const LOOSE_ROLES = ["unit", "ignition"];
/** Nudges that follow each other within this time are one step, ms. */
const NUDGE_PAUSE = 350;

export class SelectTool {
  /** Shapes as they would be if the drag ended now. */
  #preview = [];
  #caption = null;
  #nudge = null;

  constructor(editor) {
    this.editor = editor;
  }

  click({ ground, shift }) {
    const { editor } = this;
    const shape = editor.shapeAt(ground);
    if (shift && shape) {
      const others = editor.selected.filter((id) => id !== shape.id);
      return editor.select(others.length < editor.selected.length ? others : [...others, shape.id]);
    }
    editor.select(shape ? [shape.id] : []);
    // A source shows its zones instead.
    editor.probe(shape && ["unit", "pipe"].includes(shape.role) ? null : ground);
  }

  /** A double click on a corner removes it. */
  doubleClick({ ground }) {
    const { shape, path, index, added } = this.#handleAt(ground) ?? {};
    if (path === undefined || added || shape.paths[path].length <= shape.dimension + 1) return;
    this.editor.reshape(shape, shape.paths.with(path, shape.paths[path].toSpliced(index, 1)));
  }

  cursor({ ground }) {
    if (this.#handleAt(ground)) return "crosshair";
    const shape = this.editor.shapeAt(ground);
    return !shape ? "grab" : this.#isLoose(shape) ? "move" : "pointer";
  }

  grab({ ground, shift }) {
    const { editor } = this;
    this.finish();
    if (shift) return this.#enclose(ground);
    const handle = this.#handleAt(ground);
    if (handle) return this.#reshape(handle);
    const shape = editor.shapeAt(ground);
    if (!shape || !this.#isLoose(shape)) return null;
    if (!editor.selected.includes(shape.id)) editor.select([shape.id]);
    return this.#drag(shape, ground);
  }

  #isLoose(shape) {
    return this.editor.selected.includes(shape.id) || LOOSE_ROLES.includes(shape.role);
  }

  #drag(held, start) {
    const { editor } = this;
    const anchor = anchorsOf(held).reduce((a, b) => (distance(a, start) <= distance(b, start) ? a : b));
    let shift = [0, 0];
    return {
      move: ({ ground }) => {
        const free = editor.rounded([ground[0] - start[0], ground[1] - start[1]]);
        const [[moved]] = shifted([[anchor]], free);
        const snapped = editor.snapToShapes(moved, editor.selected);
        shift = snapped ? [snapped[0] - anchor[0], snapped[1] - anchor[1]] : free;
        this.#showShifted(shift);
      },
      drop: () => {
        this.cancel();
        editor.move(shift);
      },
    };
  }

  #showShifted(shift) {
    const { editor } = this;
    this.#preview = editor.selectedShapes.map((shape) => ({ ...shape, paths: shifted(shape.paths, shift) }));
    this.#caption = editor.length(Math.hypot(...shift));
  }

  #reshape({ shape, path, index, added, round }) {
    const { editor } = this;
    let { paths } = shape;
    return {
      move: ({ ground }) => {
        if (round) {
          const radius = editor.radius(round.centre, ground);
          paths = [circle(round.centre, radius)];
          this.#caption = `⌀ ${editor.length(2 * radius)}`;
        } else {
          const corner = editor.snap(ground, [shape.id]);
          paths = shape.paths.with(path, shape.paths[path].toSpliced(index, added ? 0 : 1, corner));
        }
        this.#preview = [{ ...shape, paths }];
      },
      drop: () => {
        this.cancel();
        editor.reshape(shape, paths);
      },
    };
  }

  /** Select what lies wholly within a box. */
  #enclose(start) {
    const { editor } = this;
    return {
      move: ({ ground }) => (this.#preview = [{ dimension: 2, paths: [rectangle(start, ground)] }]),
      drop: ({ ground }) => {
        const box = boxOf([[start, ground]]);
        this.cancel();
        editor.select(
          editor.shapes
            .within(box)
            .filter((shape) => covers(box, shape.box))
            .map((shape) => shape.id),
        );
      },
    };
  }

  /** Of a lone selected shape: its corners and the middles of its sides, or a circle's rim. */
  #handles() {
    const { view, selectedShapes } = this.editor;
    const [shape] = selectedShapes;
    // On a small shape, handles would leave nothing to drag it by.
    if (
      selectedShapes.length !== 1 ||
      distance(shape.box, shape.box.slice(2)) < 36 * view.pixel ||
      !shape.dimension
    )
      return [];
    const round = asCircle(shape);
    if (round) return [{ shape, round, point: [round.centre[0] + round.radius, round.centre[1]] }];
    const handles = shape.paths.flatMap((points, path) =>
      points.map((point, index) => ({ shape, path, index, point })),
    );
    for (const [a, b, path, index] of sides(shape)) {
      if (distance(a, b) > 40 * view.pixel)
        handles.push({ shape, path, index: index + 1, added: true, point: middle([...a, ...b]) });
    }
    const { bounds } = view;
    const seen = handles.filter(({ point }) => covers(bounds, [...point, ...point]));
    return seen.length > MOST_HANDLES ? [] : seen;
  }

  #handleAt(ground) {
    return this.#handles().find(({ point }) => distance(point, ground) <= this.editor.reach);
  }

  /** An arrow moves the selection by so many metres, or pans if there is none. */
  arrow([east, north]) {
    const { editor } = this;
    if (!editor.selected.length)
      return editor.changeView((view) => view.pan(-40 * Math.sign(east), 40 * Math.sign(north)));
    const [x, y] = this.#nudge?.shift ?? [0, 0];
    clearTimeout(this.#nudge?.timer);
    this.#nudge = { shift: [x + east, y + north], timer: setTimeout(() => this.finish(), NUDGE_PAUSE) };
    this.#showShifted(this.#nudge.shift);
  }

  /** Send the nudges so far. */
  finish() {
    const shift = this.#nudge?.shift;
    if (!shift) return;
    this.cancel();
    this.editor.move(shift);
  }

  /** Drop what is under way, and tell whether anything was. */
  cancel() {
    const busy = this.#preview.length > 0;
    clearTimeout(this.#nudge?.timer);
    [this.#preview, this.#caption, this.#nudge] = [[], null, null];
    return busy;
  }

  paint(pen) {
    pen.fill(this.#preview, `${ACCENT}33`);
    pen.stroke(this.#preview, { colour: ACCENT, width: 2 });
    if (this.#caption && this.#preview.length) {
      const box = boxOf(this.#preview[0].paths);
      pen.label(this.#caption, [middle(box)[0], box[3]], { colour: ACCENT, weight: 600, down: -14 });
    }
    if (!this.#preview.length)
      for (const { point, added } of this.#handles()) pen.handle(point, added ? 5 : 8);
  }
}
