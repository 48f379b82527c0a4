// Plane geometry. A shape has a `dimension` (0, 1 or 2) and `paths`, each a list of [x, y]:
// its points, its lines, or its rings without the closing vertex.

const CIRCLE_SIDES = 48;

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

export const overlap = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

export const covers = (a, b) => a[0] <= b[0] && a[1] <= b[1] && a[2] >= b[2] && a[3] >= b[3];

export const middle = (box) => [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];

export const boxAround = ([x, y], radius) => [x - radius, y - radius, x + radius, y + radius];

export function boxOf(paths) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const path of paths) {
    for (const [x, y] of path) {
      box[0] = Math.min(box[0], x);
      box[1] = Math.min(box[1], y);
      box[2] = Math.max(box[2], x);
      box[3] = Math.max(box[3], y);
    }
  }
  return box;
}

export const boxOfAll = (boxes) => boxOf(boxes.map((box) => [box.slice(0, 2), box.slice(2)]));

export const shifted = (paths, [east, north]) =>
  paths.map((path) => path.map(([x, y]) => [x + east, y + north]));

/** Each side of a shape: its two ends, the number of its path, and that of its first end. */
export function* sides({ dimension, paths }) {
  for (const [number, path] of dimension ? paths.entries() : []) {
    for (let index = 0; index < path.length - (dimension === 1); index++) {
      yield [path[index], path[(index + 1) % path.length], number, index];
    }
  }
}

/** The point of a shape's outline that is nearest to `point`. */
export function nearestOn(shape, point) {
  let best = shape.paths
    .map((path) => path[0])
    .reduce((a, b) => (distance(a, point) <= distance(b, point) ? a : b));
  for (const [a, b] of sides(shape)) {
    const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
    const along = ((point[0] - a[0]) * dx + (point[1] - a[1]) * dy) / (dx * dx + dy * dy || 1);
    const share = Math.min(1, Math.max(0, along));
    const foot = [a[0] + share * dx, a[1] + share * dy];
    if (distance(foot, point) < distance(best, point)) best = foot;
  }
  return best;
}

export function contains(shape, [x, y]) {
  let inside = false;
  for (const [a, b] of shape.dimension === 2 ? sides(shape) : []) {
    if (a[1] > y !== b[1] > y && x < a[0] + ((y - a[1]) / (b[1] - a[1])) * (b[0] - a[0])) inside = !inside;
  }
  return inside;
}

export const lengthOf = (path) =>
  path.slice(1).reduce((sum, point, index) => sum + distance(point, path[index]), 0);

export const rectangle = (a, b) => [a, [b[0], a[1]], b, [a[0], b[1]]];

/** A ring with the area of the circle, as a tank's diameter is found from its area. */
export function circle([x, y], radius) {
  const turn = (2 * Math.PI) / CIRCLE_SIDES;
  const reach = radius * Math.sqrt(turn / Math.sin(turn));
  return Array.from({ length: CIRCLE_SIDES }, (_, n) => [
    x + reach * Math.cos(n * turn),
    y + reach * Math.sin(n * turn),
  ]);
}

/** The centre and radius of a shape that is a circle; otherwise null. */
export function asCircle({ dimension, paths }) {
  const [ring] = paths;
  if (dimension !== 2 || paths.length > 1 || ring.length < 16) return null;
  const centre = [0, 1].map((axis) => ring.reduce((sum, point) => sum + point[axis], 0) / ring.length);
  const radius = distance(centre, ring[0]);
  return ring.every((point) => Math.abs(distance(centre, point) / radius - 1) < 0.01)
    ? { centre, radius }
    : null;
}
