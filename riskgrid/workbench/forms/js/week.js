// The hours of a week as a picture. A drag marks a block of hours, or clears one.
const LEFT = 24, TOP = 13, HOUR = 12, DAY = 14;
const ordered = (a, b) => [Math.min(a, b), Math.max(a, b)];

export default {
  props: { bars: Array, days: Array, faint: Boolean, label: String },
  emits: ["paint"],
  data: () => ({ drag: null, LEFT, TOP, HOUR, DAY }),
  computed: {
    block() {
      const { from, to, on } = this.drag;
      return { days: ordered(from.day, to.day), hours: ordered(from.hour, to.hour), on };
    },
  },
  methods: {
    cell(event) {
      const point = new DOMPoint(event.clientX, event.clientY);
      const { x, y } = point.matrixTransform(this.$el.getScreenCTM().inverse());
      const within = (value, last) => Math.max(0, Math.min(last, Math.floor(value)));
      return { day: within((y - TOP) / DAY, 6), hour: within((x - LEFT) / HOUR, 23) };
    },
    start(event) {
      if (event.button) return;
      const at = this.cell(event);
      const covers = ([day, start, end]) => day === at.day && start <= at.hour && at.hour < end;
      this.drag = { from: at, to: at, on: this.faint || !this.bars.some(covers) };
      this.$el.setPointerCapture(event.pointerId);
    },
    finish() {
      if (this.drag) this.$emit("paint", this.block);
      this.drag = null;
    },
  },
  template: `
    <svg class="fm-week" :viewBox="[0, 0, LEFT + 24 * HOUR + 1, TOP + 7 * DAY].join(' ')" role="img"
      :aria-label="label" @pointerdown="start" @pointermove="drag && (drag.to = cell($event))"
      @pointerup="finish" @pointercancel="drag = null">
      <text v-for="n in 8" :x="LEFT + (n - 1) * 3 * HOUR" y="9">{{ (n - 1) * 3 }}</text>
      <template v-for="(day, n) in days">
        <text x="0" :y="TOP + n * DAY + 10">{{ day }}</text>
        <rect class="off" :x="LEFT" :y="TOP + n * DAY" :width="24 * HOUR" :height="DAY - 2"/>
      </template>
      <rect v-for="[day, start, end] in bars" :class="faint ? 'faint' : 'on'" :x="LEFT + start * HOUR"
        :y="TOP + day * DAY" :width="(end - start) * HOUR" :height="DAY - 2"/>
      <line v-for="n in 23" :x1="LEFT + n * HOUR" :x2="LEFT + n * HOUR" :y1="TOP" :y2="TOP + 7 * DAY"/>
      <rect v-if="drag" :class="drag.on ? 'adding' : 'clearing'"
        :x="LEFT + block.hours[0] * HOUR" :width="(block.hours[1] - block.hours[0] + 1) * HOUR"
        :y="TOP + block.days[0] * DAY" :height="(block.days[1] - block.days[0] + 1) * DAY - 2"/>
    </svg>`,
};
