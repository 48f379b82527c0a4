// Strokes, fills and text on a canvas, in the ground's coordinates, and the style of each role.

export const ACCENT = "#0b63ce";
export const FAULT = "#d11a2a";
const INK = "#1c1c1c";

/** In the order of drawing. Sources and the fence are as on the printed maps. */
export const STYLES = {
  plan: { colour: "#454e58", width: 0.7, fill: "#e6e9ec" },
  road: { colour: "#7a6a55", width: 3, fill: "#ece5da" },
  bund: { colour: "#8a5a00", width: 1.6 },
  building: { colour: "#2b3138", width: 1.3, fill: "#cfd6dd" },
  fence: { colour: "#0b6b4f", width: 2, dashes: [12, 3, 2, 3] },
  people: { colour: "#6b4fa0", width: 1.6, fill: "#ddd3f0" },
  ignition: { colour: "#c2185b", width: 1.6, fill: "#f8d3e2" },
  pipe: { colour: "#12305c", width: 2.4 },
  unit: { colour: "#12305c", width: 1.8, fill: "#c9d8ee" },
};

export class Pen {
  /** Clears the canvas, and sizes it for the view. Its text keeps clear of that of the pen `beside`. */
  constructor(canvas, view, beside = null) {
    this.labels = [...(beside?.labels ?? [])];
    const ratio = window.devicePixelRatio;
    const [width, height] = [Math.round(view.width * ratio), Math.round(view.height * ratio)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    Object.assign(canvas.style, { width: `${view.width}px`, height: `${view.height}px` });
    this.view = view;
    this.context = canvas.getContext("2d");
    this.context.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.context.clearRect(0, 0, view.width, view.height);
    Object.assign(this.context, { lineJoin: "round", textAlign: "center", textBaseline: "middle" });
  }

  /** The canvas has single precision, so coordinates become pixels before it sees them. */
  #trace({ dimension, paths }, radius = 4.5) {
    const { context, view } = this;
    const [west, north] = view.toGround([0, 0]);
    context.beginPath();
    for (const path of paths) {
      for (let index = 0; index < path.length; index++) {
        const left = (path[index][0] - west) / view.pixel;
        const top = (north - path[index][1]) / view.pixel;
        if (index) context.lineTo(left, top);
        else context.moveTo(dimension ? left : left + radius, top);
        if (!dimension) context.arc(left, top, radius, 0, 2 * Math.PI);
      }
      if (dimension === 2) context.closePath();
    }
  }

  fill(shapes, colour, radius) {
    this.context.fillStyle = colour;
    for (const shape of shapes) {
      if (shape.dimension === 1) continue;
      this.#trace(shape, radius);
      this.context.fill("evenodd");
    }
  }

  stroke(shapes, { colour, width, dashes = [] }, radius) {
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width });
    this.context.setLineDash(dashes);
    for (const shape of shapes) {
      this.#trace(shape, radius);
      this.context.stroke();
    }
  }

  /** Left, top, width and height on the canvas. */
  rectangle([west, south, east, north]) {
    const { view } = this;
    return [...view.toScreen([west, north]), (east - west) / view.pixel, (north - south) / view.pixel];
  }

  /** Shapes too small to have an outline, as their boxes. */
  specks(shapes, colour) {
    this.context.fillStyle = colour;
    for (const shape of shapes) {
      const [left, top, width, height] = this.rectangle(shape.box);
      this.context.fillRect(left, top, Math.max(width, 1), Math.max(height, 1));
    }
  }

  picture({ image, bounds }) {
    this.context.drawImage(image, ...this.rectangle(bounds));
  }

  /** A square handle, of so many pixels. */
  handle(point, size, fill = "#fff", colour = ACCENT) {
    const [left, top] = this.view.toScreen(point);
    Object.assign(this.context, { fillStyle: fill, strokeStyle: colour, lineWidth: 1.5 });
    this.context.setLineDash([]);
    this.context.fillRect(left - size / 2, top - size / 2, size, size);
    this.context.strokeRect(left - size / 2, top - size / 2, size, size);
  }

  /** Text with a white halo, `down` pixels below a point, unless it would touch earlier text. */
  label(text, point, { colour = INK, weight = 400, down = 0 } = {}) {
    const { context } = this;
    const [left, middle] = this.view.toScreen(point);
    const top = middle + down;
    context.font = `${weight} 11.5px Roboto, system-ui, sans-serif`;
    const half = context.measureText(text).width / 2 + 2;
    if (this.labels.some(([x, y, other]) => Math.abs(x - left) < half + other && Math.abs(y - top) < 14))
      return false;
    this.labels.push([left, top, half]);
    Object.assign(context, { strokeStyle: "#ffffffd9", fillStyle: colour, lineWidth: 3 });
    context.setLineDash([]);
    context.strokeText(text, left, top);
    context.fillText(text, left, top);
    return true;
  }
}
