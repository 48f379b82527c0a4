// The wind rose: a petal towards where the wind blows from, in bands for the classes of weather.
const RADIUS = 100;
const COLOURS = ["#2a6f97", "#e9a23b", "#5aa469", "#b5523b", "#7b6bb3", "#61a5c2", "#8d6e4b", "#c77dab"];
const at = (bearing, radius) => [
  radius * Math.sin((bearing * Math.PI) / 180),
  -radius * Math.cos((bearing * Math.PI) / 180),
];

export default {
  props: { rose: Object },
  computed: {
    petals() {
      const half = Math.min(40, 150 / this.rose.sectors);
      return this.rose.bands.map(({ bearing, kind, outer, tip }) => {
        const radius = (RADIUS * outer) / this.rose.rings.at(-1).share;
        const [from, to] = [at(bearing - half, radius), at(bearing + half, radius)];
        return { tip, fill: this.colour(kind), d: `M0,0L${from}A${radius},${radius} 0 0 1 ${to}Z` };
      });
    },
  },
  methods: { at, colour: (kind) => COLOURS[kind % COLOURS.length] },
  template: `
    <figure class="fm-rose">
      <svg viewBox="-124 -120 248 240" role="img" :aria-label="rose.title">
        <circle v-for="(ring, n) in rose.rings" :r="100 * (n + 1) / rose.rings.length"/>
        <template v-for="(point, n) in rose.compass">
          <line :x2="at(45 * n, 100)[0]" :y2="at(45 * n, 100)[1]"/>
          <text :x="at(45 * n, 111)[0]" :y="at(45 * n, 111)[1]">{{ point }}</text>
        </template>
        <path v-for="petal in petals" :d="petal.d" :fill="petal.fill"><title>{{ petal.tip }}</title></path>
        <text v-for="(ring, n) in rose.rings" class="ring" :x="at(22.5, 100 * (n + 1) / rose.rings.length)[0]"
          :y="at(22.5, 100 * (n + 1) / rose.rings.length)[1]">{{ ring.label }}</text>
      </svg>
      <figcaption>
        <span v-for="(name, n) in rose.kinds" v-show="name"><i :style="{ background: colour(n) }"></i>{{ name }}</span>
        <p class="hint">{{ rose.caption }}</p>
      </figcaption>
    </figure>`,
};
