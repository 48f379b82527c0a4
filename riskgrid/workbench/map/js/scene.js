// The map's three sheets: the ground, the field, and the outlines with their names.
//
// They are painted with a margin and then only moved, so the cost of panning does not depend on
// the number of shapes.

import { FAULT, Pen, STYLES } from "./drawing.js";
import { covers, distance, middle, sides } from "./geometry.js";

/** Pixels painted beyond each side of the view. */
const MARGIN = 256;
/** With more shapes than this in sight, painting waits until the view rests. */
const FEW_SHAPES = 1500;
const MOST_NAMES = 250;
/** A shape under this many pixels across has no outline. */
const SPECK = 3;

export async function loadPicture(picture) {
  const image = new Image();
  image.src = picture.url;
  await image.decode();
  return { image, bounds: picture.bounds };
}

export class Scene {
  /** Lists of pictures, by the name of their layer, from the lowest up. */
  backdrops = { tiles: [], scans: [], details: [] };
  /** The field's `picture` and `contours`; null if there is none. */
  field = null;
  /** The names of the layers that are switched off. */
  hidden = new Set();
  #painted = null;
  #inSight = [];
  #outlines = null;

  /** `holder` is the element with the three canvases. */
  constructor(holder, view, shapes) {
    Object.assign(this, { holder, view, shapes });
    [this.groundCanvas, this.fieldCanvas, this.outlineCanvas] = holder.children;
  }

  /** Move the sheets with the view. */
  follow() {
    const { view } = this;
    if (!this.#painted) return;
    if (this.#inSight.length < FEW_SHAPES && !covers(this.#painted.bounds, view.bounds)) return this.paint();
    const [left, top] = view.toScreen(this.#painted.toGround([0, 0]));
    this.holder.style.transform = `translate(${left}px, ${top}px) scale(${this.#painted.pixel / view.pixel})`;
  }

  paint() {
    this.#painted = this.view.widened(MARGIN);
    this.paintShapes();
    this.paintField();
    this.follow();
  }

  paintShapes() {
    if (!this.#painted) return;
    const view = this.#painted;
    const [ground, outlines] = [new Pen(this.groundCanvas, view), new Pen(this.outlineCanvas, view)];
    this.#outlines = outlines;
    const pictures = this.hidden.has("backdrops") ? [] : Object.values(this.backdrops).flat();
    for (const picture of pictures) ground.picture(picture);
    const size = ({ box }) => Math.max(box[2] - box[0], box[3] - box[1]) / view.pixel;
    this.#inSight = this.shapes.within(view.bounds);
    for (const [role, style] of Object.entries(STYLES)) {
      const shapes = this.#inSight.filter((shape) => shape.role === role);
      const isSpeck = (shape) => shape.dimension && size(shape) < SPECK;
      const drawn = shapes.filter((shape) => !isSpeck(shape));
      // A filled district, or any fill over a scan, would hide what lies within it.
      const solid = drawn.filter((shape) => shape.dimension === 2 && size(shape) < 200 && !pictures.length);
      if (style.fill) ground.fill(solid, style.fill);
      outlines.specks(shapes.filter(isSpeck), style.colour);
      const points = drawn.filter((shape) => !shape.dimension);
      // A crowd of full-sized marks would hide the field.
      const radius = points.length > MOST_NAMES ? 1.2 : undefined;
      outlines.fill(points, role === "plan" ? "#fff" : style.colour, radius);
      outlines.stroke(drawn, style, radius);
    }
    const faulty = this.#inSight.filter((shape) => shape.faulty);
    outlines.stroke(faulty, { colour: FAULT, width: 3, dashes: [6, 4] }, 9);
    for (const shape of faulty)
      outlines.label("⚠", shape.paths[0][0], { colour: FAULT, weight: 700, down: -14 });
    if (!this.hidden.has("names")) this.#paintNames(outlines, size);
  }

  #paintNames(pen, size) {
    const roles = Object.keys(STYLES);
    const named = this.#inSight.filter((shape) => shape.name && (size(shape) > 14 || shape.role !== "plan"));
    named.sort((a, b) => roles.indexOf(b.role) - roles.indexOf(a.role) || size(b) - size(a));
    for (const shape of named.slice(0, MOST_NAMES)) {
      const [x, y] = middle(shape.box);
      const colour = shape.faulty ? FAULT : STYLES[shape.role === "plan" ? "building" : shape.role].colour;
      const name = shape.name.length > 40 ? `${shape.name.slice(0, 39)}…` : shape.name;
      if (shape.dimension === 1) {
        const [a, b] = [...sides(shape)].reduce((one, other) =>
          distance(...one) >= distance(...other) ? one : other,
        );
        pen.label(name, middle([...a, ...b]), { colour, down: -9 });
      } else if (shape.role === "fence" || shape.role === "bund") {
        if (size(shape) > 50) pen.label(name, [x, shape.box[3]], { colour, down: -8 });
      } else if (size(shape) > 6 * name.length) pen.label(name, [x, y], { colour });
      else if (!shape.dimension || size(shape) > SPECK)
        pen.label(name, [x, shape.box[1]], { colour, down: shape.dimension ? 9 : 14 });
    }
  }

  paintField() {
    if (!this.#painted) return;
    const pen = new Pen(this.fieldCanvas, this.#painted, this.#outlines);
    if (!this.field) return;
    const { picture, contours } = this.field;
    if (!this.hidden.has("field")) {
      // Left white, ground that was not computed would read as free of risk.
      pen.context.fillStyle = "#8a93a02e";
      pen.context.fillRect(0, 0, pen.view.width, pen.view.height);
      pen.context.clearRect(...pen.rectangle(picture.bounds));
      pen.picture(picture);
    }
    if (this.hidden.has("contours")) return;
    // The controls lie along the edges.
    const [inner, whole] = [-70, -16].map((margin) => this.view.widened(margin).bounds);
    for (const { paths, dashes } of contours)
      pen.stroke([{ dimension: 1, paths }], { colour: "#1c1c1c", width: 1.1, dashes });
    for (const { paths, label } of contours) {
      const longest = [...paths].sort((a, b) => b.length - a.length).slice(0, 3);
      for (const path of longest.filter((each) => each.length > 24)) {
        const [clear, near] = [inner, whole].map((box) =>
          path.filter((point) => covers(box, [...point, ...point])),
        );
        const seen = clear.length ? clear : near;
        [0.5, 0.2, 0.8, 0.35, 0.65, 0.05].some(
          (share) => seen.length && pen.label(label, seen[Math.floor(share * seen.length)], { weight: 600 }),
        );
      }
    }
  }
}
