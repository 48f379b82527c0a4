// Shapes or a picture on a canvas. Drag or arrows pan, the wheel or + and - zoom, Home fits.
// A click, or Enter for the middle, emits "pick" with x and y, snapped to a near vertex.
const SNAP = 10;
const MARGIN = 64;

export default {
  template: `
    <canvas class="sketch" :class="{ 'is-picking': picking }" tabindex="0" role="img" :aria-label="label"
      @pointerdown="press" @pointermove="move" @pointerup="release" @pointerleave="hover(null)"
      @wheel.prevent="wheel" @keydown="key" @focus="draw" @blur="draw"></canvas>`,
  props: {
    label: String,
    shapes: String,
    picture: Object,
    // Names of the groups of shapes that are not drawn.
    hidden: Array,
    // Each an x, a y and a caption. Two without captions are the ends of a line.
    marks: Array,
    picking: Boolean,
    // How much shorter a unit of x is than one of y, as in degrees.
    stretch: Number,
  },
  emits: ["pick"],
  mounted() {
    Object.assign(this, { groups: [], centre: [0, 0], scale: 1, isMoved: false });
    this.observer = new ResizeObserver(() => this.refit());
    this.observer.observe(this.$el);
    // For tests: where a point is on the canvas.
    this.$el.toScreen = this.toScreen;
    this.$watch(() => this.shapes, this.loadShapes, { immediate: true });
    this.$watch(() => this.picture?.url, this.loadPicture, { immediate: true });
    this.$watch(() => JSON.stringify([this.hidden, this.stretch]), this.refit);
    this.$watch(() => JSON.stringify([this.marks, this.picking]), this.draw);
  },
  unmounted() {
    this.observer.disconnect();
  },
  methods: {
    async loadShapes(url) {
      const answer = url && (await fetch(url));
      const groups = answer?.ok && (await answer.json());
      if (!groups || url !== this.shapes) return;
      this.groups = groups;
      this.refit();
    },
    loadPicture(url) {
      if (!url) return;
      this.image = Object.assign(new Image(), { onload: this.refit, src: url });
    },
    shown() {
      return this.groups.filter((group) => !this.hidden.includes(group.name));
    },
    eachVertex(visit) {
      for (const group of this.shown())
        for (const xy of group.strokes) for (let i = 0; i < xy.length; i += 2) visit(xy[i], xy[i + 1]);
    },
    refit() {
      const { clientWidth: wide, clientHeight: high } = this.$el;
      let [west, south, east, north] = [Infinity, Infinity, -Infinity, -Infinity];
      if (this.picture) [west, south, east, north] = [0, -this.picture.size[1], this.picture.size[0], 0];
      this.eachVertex((x, y) => {
        [west, south, east, north] = [Math.min(west, x), Math.min(south, y), Math.max(east, x), Math.max(north, y)];
      });
      if (!this.isMoved && wide && west <= east) {
        const fits = Math.min((wide - 2 * MARGIN) / ((east - west) * this.stretch), (high - 2 * MARGIN) / (north - south));
        [this.centre, this.scale] = [[(west + east) / 2, (south + north) / 2], isFinite(fits) ? fits : 1];
        this.$el.dataset.ready = "true";
      }
      this.draw();
    },
    toScreen(x, y) {
      return [this.size[0] / 2 + (x - this.centre[0]) * this.scale * this.stretch, this.size[1] / 2 - (y - this.centre[1]) * this.scale];
    },
    toWorld(left, top) {
      return [this.centre[0] + (left - this.size[0] / 2) / this.scale / this.stretch, this.centre[1] - (top - this.size[1] / 2) / this.scale];
    },
    snapped(left, top) {
      let [best, reach] = [this.toWorld(left, top), SNAP / this.scale];
      const [wantedX, wantedY] = best;
      this.eachVertex((x, y) => {
        const distance = Math.hypot((x - wantedX) * this.stretch, y - wantedY);
        if (distance < reach) [best, reach] = [[x, y], distance];
      });
      return best;
    },
    draw() {
      this.size = [this.$el.clientWidth, this.$el.clientHeight];
      this.frame ||= requestAnimationFrame(() => {
        this.frame = 0;
        this.paint();
      });
    },
    paint() {
      const [canvas, [wide, high]] = [this.$el, this.size];
      [canvas.width, canvas.height] = [wide * devicePixelRatio, high * devicePixelRatio];
      const pen = canvas.getContext("2d");
      const colour = (name) => getComputedStyle(canvas).getPropertyValue(name);
      pen.scale(devicePixelRatio, devicePixelRatio);
      Object.assign(pen, { font: "11px Roboto, sans-serif", textAlign: "center", textBaseline: "middle", lineJoin: "round" });
      if (this.image?.complete && this.picture)
        pen.drawImage(this.image, ...this.toScreen(0, 0), ...this.picture.size.map((side) => side * this.scale));
      for (const group of this.shown()) {
        pen.strokeStyle = group.faint ? "#b4bdc7" : colour("--ink");
        for (const xy of group.strokes) {
          pen.beginPath();
          if (xy.length === 2) pen.arc(...this.toScreen(...xy), 2.5, 0, 7);
          else for (let i = 0; i < xy.length; i += 2) pen.lineTo(...this.toScreen(xy[i], xy[i + 1]));
          pen.stroke();
        }
      }
      this.paintLabels(pen, colour);
      Object.assign(pen, { strokeStyle: colour("--bad"), lineWidth: 2, font: "bold 13px Roboto, sans-serif" });
      pen.fillStyle = pen.strokeStyle;
      pen.beginPath();
      for (const [x, y, caption] of this.marks) if (!caption) pen.lineTo(...this.toScreen(x, y));
      pen.stroke();
      const aim = this.picking && (this.aim || (canvas.matches(":focus-visible") && this.centre));
      for (const [x, y, caption] of aim ? [...this.marks, [...aim, ""]] : this.marks) {
        const [left, top] = this.toScreen(x, y);
        pen.beginPath();
        pen.arc(left, top, 6, 0, 7);
        pen.stroke();
        pen.fillRect(left - 1, top - 1, 2, 2);
        pen.fillText(caption, left + 13, top - 12);
      }
    },
    // Those that would overlap an earlier one are left out.
    paintLabels(pen, colour) {
      const taken = [];
      for (const group of this.shown())
        for (const [x, y, name] of group.labels) {
          const [left, top] = this.toScreen(x, y);
          if (taken.length > 150 || left < 0 || top < 0 || left > this.size[0] || top > this.size[1]) continue;
          const half = pen.measureText(name).width / 2 + 3;
          if (taken.some(([a, b, other]) => Math.abs(a - left) < half + other && Math.abs(b - top) < 13)) continue;
          taken.push([left, top, half]);
          Object.assign(pen, { fillStyle: colour(group.faint ? "--muted" : "--accent"), strokeStyle: "#fff", lineWidth: 3 });
          pen.strokeText(name, left, top);
          pen.fillText(name, left, top);
        }
    },
    pan(right, down) {
      this.centre = this.toWorld(this.size[0] / 2 - right, this.size[1] / 2 - down);
      this.isMoved = true;
      this.draw();
    },
    zoom(factor, left, top) {
      const fixed = this.toWorld(left, top);
      this.scale *= factor;
      const [a, b] = this.toScreen(...fixed);
      this.pan(left - a, top - b);
    },
    hover(point) {
      this.aim = point;
      this.draw();
    },
    press(event) {
      this.$el.setPointerCapture(event.pointerId);
      this.drag = { at: [event.offsetX, event.offsetY], isPan: false };
    },
    move({ offsetX: left, offsetY: top }) {
      if (!this.drag) return this.picking && this.hover(this.snapped(left, top));
      const [right, down] = [left - this.drag.at[0], top - this.drag.at[1]];
      if (!this.drag.isPan && Math.hypot(right, down) < 4) return;
      this.drag = { at: [left, top], isPan: true };
      this.pan(right, down);
    },
    release(event) {
      if (this.picking && this.drag?.isPan === false && event.button === 0)
        this.$emit("pick", this.snapped(event.offsetX, event.offsetY));
      this.drag = null;
    },
    wheel(event) {
      this.zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
    },
    key(event) {
      const [step, middle] = [event.shiftKey ? 2 : 20, this.size.map((side) => side / 2)];
      const actions = {
        ArrowLeft: () => this.pan(step, 0),
        ArrowRight: () => this.pan(-step, 0),
        ArrowUp: () => this.pan(0, step),
        ArrowDown: () => this.pan(0, -step),
        "+": () => this.zoom(1.25, ...middle),
        "=": () => this.zoom(1.25, ...middle),
        "-": () => this.zoom(0.8, ...middle),
        Home: () => ((this.isMoved = false), this.refit()),
        Enter: () => this.picking && this.$emit("pick", this.snapped(...middle)),
      };
      if (!actions[event.key] || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      this.aim = null;
      actions[event.key]();
    },
  },
};
