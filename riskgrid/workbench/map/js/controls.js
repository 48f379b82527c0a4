// The map's buttons and menus.

import { STYLES } from "./drawing.js";

const MOST_FOUND = 50;

export const MapButton = {
  props: { icon: String, label: String, shortcut: String },
  template: `
    <button type="button" class="map-button" :aria-label="label" :aria-keyshortcuts="shortcut">
      <q-icon :name="icon" />
      <q-tooltip anchor="center right" self="center left" :delay="300">{{ label }}<template v-if="shortcut"> · {{ shortcut }}</template></q-tooltip>
      <slot />
    </button>`,
};

/** Kinds of thing to choose from. An entry with `kinds` of its own opens another menu. */
export const KindMenu = {
  name: "KindMenu",
  props: { kinds: Array },
  emits: ["choose"],
  methods: {
    choose(kind) {
      this.$refs.menu.hide();
      this.$emit("choose", kind);
    },
  },
  template: `
    <q-menu ref="menu" max-height="90vh" :transition-duration="0">
      <q-list dense role="menu">
        <q-item v-for="kind in kinds" clickable role="menuitem" @click="kind.kinds || choose(kind)">
          <q-item-section side v-if="kind.icon"><q-icon :name="kind.icon" size="18px" /></q-item-section>
          <q-item-section>{{ kind.label }}</q-item-section>
          <q-item-section side v-if="kind.kinds"><q-icon name="chevron_right" size="18px" /></q-item-section>
          <KindMenu v-if="kind.kinds" :kinds="kind.kinds" anchor="top right" @choose="choose" />
        </q-item>
      </q-list>
    </q-menu>`,
};

/** A switch for each layer, with its symbol. */
export const Layers = {
  props: { hidden: Array, words: Object },
  emits: ["toggle"],
  data: () => ({
    styles: STYLES,
    layers: ["field", "contours", "damage", "legend", "names", "backdrops", ...Object.keys(STYLES).reverse()],
  }),
  template: `
    <q-menu anchor="top left" self="top right" max-height="90vh" :transition-duration="0" class="map-layers">
      <label v-for="layer in layers">
        <input type="checkbox" :checked="!hidden.includes(layer)" @change="$emit('toggle', layer)" />
        <span class="col">{{ words['layer_' + layer] }}</span>
        <svg v-if="styles[layer]" viewBox="0 0 28 14" aria-hidden="true">
          <path :d="['road', 'pipe', 'fence'].includes(layer) ? 'M1 7h26' : 'M5 2h18v10H5z'" :fill="styles[layer].fill ?? 'none'"
            :stroke="styles[layer].colour" :stroke-width="styles[layer].width" :stroke-dasharray="styles[layer].dashes?.join(' ')" />
        </svg>
      </label>
    </q-menu>`,
};

/** Finds a shape by a part of its name. */
export const Finder = {
  props: { shapes: Function, words: Object },
  emits: ["choose"],
  data: () => ({ text: "", shown: false }),
  methods: {
    open() {
      this.shown = true;
    },
    found() {
      const text = this.text.trim().toLowerCase();
      const fitting = [...this.shapes().all.values()].filter(
        ({ name }) => name && name.toLowerCase().includes(text),
      );
      const isExact = ({ name }) => name.toLowerCase() === text;
      return fitting
        .sort((a, b) => isExact(b) - isExact(a) || (a.role === "plan") - (b.role === "plan"))
        .slice(0, MOST_FOUND);
    },
    choose(shape) {
      if (!shape) return;
      Object.assign(this, { text: "", shown: false });
      this.$emit("choose", shape.id);
    },
  },
  template: `
    <q-menu v-model="shown" anchor="top left" self="top right" :transition-duration="0" class="map-finder">
      <q-input v-model="text" dense outlined autofocus :label="words.find" @keydown.enter.prevent="choose(found()[0])" />
      <q-list dense role="menu">
        <q-item v-for="shape in found()" clickable role="menuitem" @click="choose(shape)">
          <q-item-section><span class="ellipsis full-width">{{ shape.name }}</span></q-item-section>
        </q-item>
        <q-item v-if="!found().length" class="hint items-center">{{ words.none_found }}</q-item>
      </q-list>
    </q-menu>`,
};
