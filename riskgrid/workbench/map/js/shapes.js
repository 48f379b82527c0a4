// The shapes on the map: which are shown, which is under the pointer, and what a point snaps to.

import { asCircle, boxAround, boxOf, contains, distance, nearestOn, overlap } from "./geometry.js";

const area = ({ box }) => (box[2] - box[0]) * (box[3] - box[1]);

export class Shapes {
  /** By id, each with its `name`, `role`, `dimension`, `paths`, `faulty` and `box`. */
  all = new Map();
  hiddenRoles = new Set();

  update(changed, removed = []) {
    for (const id of removed) this.all.delete(id);
    for (const shape of changed) this.all.set(shape.id, { ...shape, box: boxOf(shape.paths) });
  }

  /** Those of these ids that exist. */
  of(ids) {
    return ids.map((id) => this.all.get(id)).filter(Boolean);
  }

  /** The shown shapes that may touch a box. */
  within(box) {
    const found = [];
    for (const shape of this.all.values()) {
      if (overlap(shape.box, box) && !this.hiddenRoles.has(shape.role)) found.push(shape);
    }
    return found;
  }

  /** What a click means: a point or line within `reach`, or else the smallest area. A fence is only its line. */
  at(point, reach) {
    const hit = this.within(boxAround(point, reach)).filter(
      (shape) =>
        (shape.role !== "fence" && contains(shape, point)) ||
        distance(nearestOn(shape, point), point) <= reach,
    );
    // A pipe that ends in a tank must not hide the tank.
    const own = (shape) => (shape.dimension === 1 ? (8 * reach) ** 2 : area(shape));
    // Nor must a neighbour that is only within reach hide a small shape under the pointer.
    const miss = (shape) => (contains(shape, point) ? 0 : distance(nearestOn(shape, point), point));
    const size = (shape) => own(shape) + (4 * miss(shape)) ** 2;
    return hit.sort((a, b) => size(a) - size(b) || (a.role === "plan") - (b.role === "plan"))[0] ?? null;
  }

  /** The nearest corner or circle's centre within `reach`, or else the nearest point of an outline; or null. */
  snap(point, reach, except = []) {
    const near = this.within(boxAround(point, reach)).filter((shape) => !except.includes(shape.id));
    const nearest = (points) =>
      points
        .filter((each) => distance(each, point) <= reach)
        .sort((a, b) => distance(a, point) - distance(b, point))[0];
    return nearest(near.flatMap(anchorsOf)) ?? nearest(near.map((shape) => nearestOn(shape, point))) ?? null;
  }
}

/** The points by which a shape is placed: its corners, or a circle's centre. */
export function anchorsOf(shape) {
  const round = asCircle(shape);
  return round ? [round.centre] : shape.paths.flat();
}
