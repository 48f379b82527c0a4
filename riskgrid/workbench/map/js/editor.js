// The map's state in the browser: the view, the selection and the tool. Edits go to the server,
// which owns the site and sends back the shapes that changed.

import { ACCENT, Pen } from "./drawing.js";
import { boxOfAll, covers, distance, middle, shifted } from "./geometry.js";
import { listenToPointer } from "./input.js";
import { Scene } from "./scene.js";
import { SelectTool } from "./select.js";
import { Shapes } from "./shapes.js";
import { View } from "./view.js";

/** How near the pointer must be to a shape to pick it or snap to it, pixels. */
const REACH = 7;
/** The view counts as resting after this time without a change, ms; longer while it is held. */
const [REST, REST_WHILE_HELD] = [140, 700];
const DOUBLE_CLICK = 400;

export class Editor {
  view = new View();
  shapes = new Shapes();
  tool = new SelectTool(this);
  selected = [];
  /** Where the pointer is, or null; and the press of its button that is under way. */
  pointer = null;
  press = null;
  /** The point whose risk is shown, and the damage zones that are. */
  probed = null;
  zones = [];
  zonesOutdated = false;
  /** The bounds that "fit to site" shows; null until the server has told them. */
  extent = null;
  #copied = [];
  #lastClick = null;
  #frame = 0;
  #resting = 0;

  /** `state` is what the controls show, `send(name, …)` tells the server, and `length` words metres. */
  constructor(surface, { state, send, length }) {
    Object.assign(this, { state, send, length, overlay: surface.lastElementChild });
    this.scene = new Scene(surface.firstElementChild, this.view, this.shapes);
    listenToPointer(surface, this);
    this.observer = new ResizeObserver(() => this.#resize(surface));
    this.observer.observe(surface);
    this.#resize(surface);
  }

  #resize({ clientWidth: width, clientHeight: height }) {
    if (!width || !height || (width === this.view.width && height === this.view.height)) return;
    const unsized = this.view.width === 1;
    this.changeView((view) => Object.assign(view, { width, height }));
    if (unsized) this.fit();
  }

  /** In metres. */
  get reach() {
    return REACH * this.view.pixel;
  }

  get selectedShapes() {
    return this.shapes.of(this.selected);
  }

  changeView(change) {
    change(this.view);
    this.state.moving = true;
    const metres = this.view.roundLength(110);
    Object.assign(this.state, { scaleText: this.length(metres), scaleWidth: metres / this.view.pixel });
    clearTimeout(this.#resting);
    this.#resting = setTimeout(() => this.rest(), this.press ? REST_WHILE_HELD : REST);
    this.repaint();
  }

  /** Paint the view in full, and ask for its field. */
  rest() {
    clearTimeout(this.#resting);
    if (!this.extent) return;
    this.state.moving = false;
    this.send("view", this.view.bounds, this.view.pixel);
    this.scene.paint();
    this.#placeCard();
  }

  /** The card of a point or of zones takes the half of the map that its subject is not in. */
  #placeCard() {
    const [shape] = this.selectedShapes;
    const subject = this.probed ?? (shape && middle(shape.box));
    if (subject) this.state.cardBelow = this.view.toScreen(subject)[1] < 0.52 * this.view.height;
  }

  fit() {
    if (!this.extent) return;
    this.send("rescale");
    this.changeView((view) => view.fit(this.extent));
  }

  /** Bring shapes into sight, if they are not. */
  reveal(ids) {
    const shapes = this.shapes.of(ids);
    const box = boxOfAll(shapes.map((shape) => shape.box));
    if (!shapes.length || covers(this.view.widened(-30).bounds, box)) return;
    this.changeView((view) => view.fit(box, view.pixel));
  }

  repaint() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.scene.follow();
      this.#paintOverlay(new Pen(this.overlay, this.view));
    });
  }

  #paintOverlay(pen) {
    pen.context.globalAlpha = this.zonesOutdated ? 0.25 : 1;
    for (const { colour, outline, envelope } of this.zones) {
      pen.stroke([{ dimension: 2, paths: envelope }], { colour, width: 1, dashes: [3, 4] });
      // A fill would change the colours of risk.
      pen.stroke([{ dimension: 2, paths: outline }], { colour: "#ffffffb0", width: 4 });
      pen.stroke([{ dimension: 2, paths: outline }], { colour, width: 1.8 });
    }
    const inner = this.view.widened(-70).bounds;
    for (const { colour, outline, level } of this.zones) {
      const seen = outline.flat().filter((point) => covers(inner, [...point, ...point]));
      if (seen.length)
        pen.label(
          level,
          seen.reduce((a, b) => (a[0] >= b[0] ? a : b)),
          { colour, weight: 600 },
        );
    }
    pen.context.globalAlpha = 1;
    pen.stroke(this.selectedShapes, { colour: "#fff", width: 5 }, 7);
    pen.stroke(this.selectedShapes, { colour: ACCENT, width: 2.5 }, 7);
    this.tool.paint(pen);
    const mark = (point, colour) => {
      pen.stroke([{ dimension: 0, paths: [[point]] }], { colour: "#fff", width: 4.5 }, 7);
      pen.stroke([{ dimension: 0, paths: [[point]] }], { colour, width: 2 }, 7);
      pen.handle(point, 1, colour, colour);
    };
    if (this.probed) mark(this.probed, "#1c1c1c");
    if (this.pointer?.byKeys) mark(this.pointer.ground, ACCENT);
  }

  /** Note that the pointer is at a point of the screen, or with null that it has left. */
  point(screen, modifiers = {}) {
    this.pointer = screen && { screen, ground: this.view.toGround(screen), ...modifiers };
    this.state.cursor = this.pointer?.ground ?? null;
    this.repaint();
    return this.pointer;
  }

  /** Move the pointer by so many pixels. The view follows it past an edge. */
  movePointer([right, down]) {
    const { width, height } = this.view;
    const [left, top] = this.pointer?.screen ?? [width / 2, height / 2];
    const inside = left + right > 0 && left + right < width && top + down > 0 && top + down < height;
    if (!inside) this.changeView((view) => view.pan(-right, -down));
    return this.point(inside ? [left + right, top + down] : [left, top], { byKeys: true });
  }

  click(pointer, time) {
    const last = this.#lastClick;
    this.#lastClick = { time, screen: pointer.screen };
    if (last && time - last.time < DOUBLE_CLICK && distance(last.screen, pointer.screen) < 4)
      this.tool.doubleClick(pointer);
    else this.tool.click(pointer);
  }

  shapeAt(ground) {
    return this.shapes.at(ground, this.reach);
  }

  get #snaps() {
    return this.state.snapping && !this.pointer?.free;
  }

  /** In round figures, of a pixel or two at most. */
  rounded(values) {
    const step = this.#snaps ? this.view.roundLength(2) : 0.001;
    return values.map((value) => Math.round(value / step) * step);
  }

  snapToShapes(ground, except) {
    return this.#snaps ? this.shapes.snap(ground, this.reach, except) : null;
  }

  snap(ground, except) {
    return this.snapToShapes(ground, except) ?? this.rounded(ground);
  }

  radius(centre, rim) {
    return Math.max(this.rounded([2 * distance(centre, rim)])[0] / 2, 0.05);
  }

  /** `tool` is a class of `select.js` or `sketch.js`. */
  use(id, tool = SelectTool, kind = null) {
    this.tool.finish();
    this.tool.cancel();
    this.tool = new tool(this, kind);
    Object.assign(this.state, { tool: id, kind });
    this.repaint();
  }

  /** Back out by one level, and tell whether there was one. */
  escape() {
    this.press = null;
    this.repaint();
    if (this.tool.cancel()) return true;
    if (this.state.tool !== "select") this.use("select");
    else if (this.probed) this.probe(null);
    else if (this.selected.length) this.select([]);
    else return false;
    return true;
  }

  /** Show a selection that the server made. */
  showSelected(ids) {
    this.selected = ids;
    this.state.selection = this.selectedShapes.map(({ name, role, dimension }) => ({
      name,
      role,
      dimension,
    }));
    this.#placeCard();
    this.repaint();
  }

  select(ids) {
    this.showSelected(ids);
    this.send("select", ids);
  }

  /** Step through the shapes, those that records are on first. */
  selectNext(step) {
    const all = [...this.shapes.all.values()].filter((shape) => !this.shapes.hiddenRoles.has(shape.role));
    const ids = all.sort((a, b) => (a.role === "plan") - (b.role === "plan")).map((shape) => shape.id);
    const index = ids.indexOf(this.selected[0]);
    if (!ids.length) return;
    this.select([ids.at(index < 0 ? Math.min(step, 0) : (index + step) % ids.length)]);
    this.reveal(this.selected);
  }

  probe(ground) {
    if (!ground && !this.probed) return;
    this.probed = ground && this.rounded(ground);
    this.state.risk = ground && { waiting: true };
    this.send("probe", this.probed);
    this.#placeCard();
    this.repaint();
  }

  add(kind, dimension, path) {
    this.send("add", kind.id, dimension, path);
    this.use("select");
  }

  move(shift) {
    if (!shift.some(Boolean)) return this.repaint();
    this.send("move", this.selected, shift);
    this.#assume(this.selectedShapes.map((shape) => ({ ...shape, paths: shifted(shape.paths, shift) })));
  }

  reshape(shape, paths) {
    this.send("reshape", shape.id, paths);
    this.#assume([{ ...shape, paths }]);
  }

  /** Show an edit before the server has confirmed it. */
  #assume(shapes) {
    this.shapes.update(shapes);
    this.scene.paintShapes();
    this.repaint();
  }

  remove() {
    if (this.selected.length) this.send("remove", this.selected);
  }

  copy() {
    this.#copied = this.selected;
  }

  /** At the pointer, or else beside the originals. */
  paste(ids = this.#copied, at = this.pointer?.ground) {
    const shapes = this.shapes.of(ids);
    if (!shapes.length) return;
    const box = boxOfAll(shapes.map((shape) => shape.box));
    const [x, y] = middle(box);
    const beside = [Math.min(1.25 * (box[2] - box[0]), 100 * this.view.pixel) + 3 * this.reach, 0];
    const shift = at && distance(at, [x, y]) > this.reach ? [at[0] - x, at[1] - y] : beside;
    this.send(
      "copy",
      shapes.map((shape) => shape.id),
      this.rounded(shift),
    );
  }

  duplicate() {
    this.paste(this.selected, null);
  }
}
