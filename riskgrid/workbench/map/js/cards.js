// What lies over the map: the legend, the risk at a point, and a scenario's damage zones.
// The server words and rounds every figure.

import { MapButton } from "./controls.js";

export const Legend = {
  props: { legend: Object, words: Object, outdated: Boolean },
  template: `
    <section class="map-box map-legend" :class="{ outdated }" :aria-label="words.layer_legend">
      <b>{{ legend.title }}</b>
      <div class="map-ramp" v-if="legend.ticks" :style="{ background: 'linear-gradient(to right,' + legend.colours.join() + ')' }">
        <span v-for="[share, label] in legend.ticks" :style="{ left: 100 * share + '%' }">{{ label }}</span>
      </div>
      <div class="hint" v-if="legend.note">{{ legend.note }}</div>
    </section>`,
};

export const RiskCard = {
  components: { MapButton },
  props: { risk: Object, words: Object },
  emits: ["close", "more"],
  template: `
    <section class="map-box map-card map-risk" :class="{ outdated: risk.waiting }" :aria-label="words.tool_risk" :aria-busy="!!risk.waiting">
      <header>
        <div class="col" role="status">
          <div class="map-total" v-if="risk.total">{{ risk.total }}</div>
          <div class="hint">{{ risk.waiting ? words.status_updating : risk.where }}</div>
        </div>
        <MapButton icon="close" :label="words.close" @click="$emit('close')" />
      </header>
      <div class="map-scroll">
        <p v-for="note in risk.notes" class="map-note">{{ note }}</p>
        <details v-for="source in risk.sources" :key="source.name">
          <summary :style="{ '--share': source.part }"><span>{{ source.name }}</span><span>{{ source.risk }}</span><span>{{ source.share }}</span></summary>
          <details v-for="outcome in source.outcomes" :key="outcome.name">
            <summary><span>{{ outcome.name.replaceAll("/", "/\\u200b") }}</span><span>{{ outcome.risk }}</span><span>{{ outcome.share }}</span></summary>
            <p>{{ outcome.product }}</p>
            <p v-for="note in outcome.notes" class="hint">{{ note }}</p>
            <table><tr v-for="[label, value] in outcome.steps"><td>{{ label }}</td><td>{{ value }}</td></tr></table>
          </details>
          <p class="hint" v-if="source.rest">{{ source.rest }}</p>
        </details>
        <p class="hint" v-if="risk.rest">{{ risk.rest }}</p>
        <button type="button" class="map-text-button" v-if="risk.has_more" @click="$emit('more')">{{ words.all_outcomes }}</button>
      </div>
    </section>`,
};

export const ZonesCard = {
  components: { MapButton },
  props: { zones: Object, words: Object, outdated: Boolean },
  emits: ["choose", "close"],
  template: `
    <section class="map-box map-card map-zones" :class="{ outdated }" :aria-label="words.layer_damage">
      <header>
        <b class="col">{{ words.layer_damage }}</b>
        <MapButton icon="close" :label="words.hide_zones" @click="$emit('close')" />
      </header>
      <div class="map-scroll">
        <label v-for="(choice, name) in zones.choices" v-show="choice.chosen">
          <span class="hint">{{ words['zones_' + name] }}</span>
          <select :value="choice.chosen" :disabled="choice.options.length < 2" @change="$emit('choose', name, $event.target.value)">
            <option v-for="[value, label] in choice.options" :value>{{ label }}</option>
          </select>
        </label>
        <ul><li v-for="zone in zones.drawn" :style="{ '--colour': zone.colour }">{{ zone.label }}</li></ul>
        <p v-for="note in zones.notes" class="hint">{{ note }}</p>
      </div>
    </section>`,
};
