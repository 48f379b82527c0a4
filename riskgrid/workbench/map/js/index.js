// The map as a Vue component: its controls, and the methods that `panel.py` calls.

import { markRaw } from "vue";
import { Legend, RiskCard, ZonesCard } from "./cards.js";
import { Finder, KindMenu, Layers, MapButton } from "./controls.js";
import { Editor } from "./editor.js";
import { overlap } from "./geometry.js";
import { handleKey } from "./input.js";
import { loadPicture } from "./scene.js";
import { DrawTool, RiskTool, Ruler } from "./sketch.js";

/** After one of these, the field on the screen is no longer the site's. */
const EDITS = ["add", "assign", "copy", "move", "remove", "reshape"];
const TOOLS = [
  { id: "select", icon: "arrow_selector_tool", key: "V" },
  { id: "risk", icon: "point_scan", key: "I", type: RiskTool },
  { id: "ruler", icon: "straighten", key: "M", type: Ruler },
];

const template = `
<div class="map" :data-status="status" @keydown="onKey">
  <div class="map-tools" role="toolbar" aria-orientation="vertical" :aria-label="words.tools">
    <MapButton v-for="tool in tools" :icon="tool.icon" :label="words['tool_' + tool.id]" :shortcut="tool.key"
      :aria-pressed="state.tool === tool.id" @click="use(tool.id, tool.type)" />
    <hr />
    <MapButton v-for="group in groups" :icon="group.icon" :label="group.label" :shortcut="group.key"
      :class="{ 'has-menu': group.kinds.length > 1 }" :aria-pressed="state.tool === group.id"
      @click="group.kinds.length === 1 && draw(group, group.kinds[0])">
      <KindMenu v-if="group.kinds.length > 1" :kinds="group.kinds" anchor="top right" @choose="draw(group, $event)" />
    </MapButton>
  </div>
  <div class="map-frame">
    <div ref="surface" class="map-surface" :class="{ outdated }" tabindex="0" role="application"
      :aria-label="words.title" :aria-description="words.keys">
      <div class="map-sheets"><canvas /><canvas class="map-field" /><canvas /></div>
      <canvas />
    </div>
    <div class="map-empty" v-if="isEmpty && state.tool === 'select'">{{ words.empty }}</div>
    <div class="map-top" :class="{ 'card-below': state.cardBelow }">
      <div class="map-box map-bar" v-if="state.tool !== 'select'" role="status">
        <b>{{ state.kind?.label ?? words['tool_' + state.tool] }}</b>
        <b v-if="state.measured" class="map-measured">{{ state.measured }}</b>
        <span class="hint">{{ words['hint_' + (state.kind?.outline ?? state.tool)] }}</span>
      </div>
      <div class="map-box map-bar map-selection" v-else-if="state.selection.length">
        <b class="ellipsis" role="status">{{ selectionTitle }}</b>
        <button type="button" class="map-text-button">{{ words.assign }} ▾
          <KindMenu :kinds="assignable" @choose="assign" />
        </button>
        <MapButton icon="content_copy" :label="words.duplicate" shortcut="Ctrl+D" @click="editor.duplicate(); focus()" />
        <MapButton icon="delete" :label="words.remove" shortcut="Delete" @click="editor.remove(); focus()" />
      </div>
      <RiskCard v-if="state.risk" :risk="state.risk" :words @close="editor.probe(null); focus()"
        @more="send('probe', editor.probed, true)" />
      <ZonesCard v-else-if="zones && state.tool === 'select' && !hidden.includes('damage')" :zones :words :outdated="zonesOutdated"
        @choose="(...choice) => send('zones', ...choice)" @close="toggle('damage'); focus()" />
    </div>
    <div class="map-corner">
      <div class="map-north" role="img" :aria-label="words.north_arrow" :style="{ rotate: north + 'deg' }">
        {{ words.north }}<svg viewBox="0 0 12 20"><path d="M6 1 1 19l5-4z" /><path d="M6 1l5 18-5-4z" fill="#fff" /></svg>
      </div>
      <div class="map-box">
        <MapButton icon="add" :label="words.zoom_in" shortcut="+" @click="editor.changeView((view) => view.zoom(1.5))" />
        <MapButton icon="remove" :label="words.zoom_out" shortcut="−" @click="editor.changeView((view) => view.zoom(1 / 1.5))" />
        <MapButton icon="fit_screen" :label="words.fit" shortcut="Home" @click="editor.fit()" />
        <MapButton icon="search" :label="words.find" shortcut="/">
          <Finder ref="finder" :shapes="() => editor.shapes" :words @choose="find" />
        </MapButton>
        <MapButton icon="layers" :label="words.layers"><Layers :hidden :words @toggle="toggle" /></MapButton>
        <MapButton icon="grid_goldenratio" :label="words.snapping" :aria-pressed="state.snapping"
          @click="state.snapping = !state.snapping" />
      </div>
    </div>
    <Legend v-if="legend && !hidden.includes('legend')" :legend :words :outdated />
    <div class="map-foot">
      <span class="map-scale" :style="{ width: state.scaleWidth + 'px' }">{{ state.scaleText }}</span>
      <span class="map-cursor">{{ cursorText }}</span>
      <span class="ellipsis hint col">{{ hidden.includes('backdrops') ? '' : credit }}</span>
      <span class="map-status" role="status">{{ status === 'current' ? legend?.step : words['status_' + status] }}</span>
    </div>
  </div>
</div>`;

export default {
  template,
  components: { Finder, KindMenu, Layers, Legend, MapButton, RiskCard, ZonesCard },
  props: { words: Object, language: String },
  emits: ["command"],
  data: () => ({
    state: {
      tool: "select",
      kind: null,
      selection: [],
      snapping: true,
      moving: true,
      cursor: null,
      risk: null,
      cardBelow: true,
      measured: "",
      scaleText: "",
      scaleWidth: 0,
    },
    tools: TOOLS,
    groups: [],
    hidden: [],
    legend: null,
    zones: null,
    zonesOutdated: false,
    north: 0,
    credit: "",
    isEmpty: false,
    // Commands are numbered, and each field says which it answers: one may cross a newer edit.
    lastView: 0,
    lastEdit: 0,
    answered: 0,
    // What the server last said of the field: "current", "updating", "faulty", "empty" or "failed".
    told: "updating",
  }),
  computed: {
    outdated() {
      return this.told !== "current" || this.answered < this.lastEdit;
    },
    status() {
      return this.state.moving || this.answered < Math.max(this.lastView, this.lastEdit)
        ? "updating"
        : this.told;
    },
    cursorText() {
      const [x, y] = (this.state.cursor ?? []).map((value) => this.figure(value, 1, 1));
      return x ? `x ${x} \u2003y ${y}` : "";
    },
    selectionTitle() {
      const [first, ...others] = this.state.selection;
      return others.length
        ? `${this.words.selected}: ${others.length + 1}`
        : first.name || this.words.unnamed;
    },
    assignable() {
      const fits = (kind) => this.state.selection.every((shape) => kind.dimensions.includes(shape.dimension));
      const entries = this.groups.map((group) => ({ ...group, kinds: group.kinds.filter(fits) }));
      return entries
        .filter((group) => group.kinds.length)
        .map((group) => (group.kinds.length > 1 ? group : { ...group.kinds[0], icon: group.icon }));
    },
  },
  watch: {
    // For the benchmark, and for anyone with the browser's profiler.
    status: (status) => performance.mark(`map-${status}`),
  },
  created() {
    Object.assign(this, { editor: null, commands: 0, fields: 0 });
  },
  mounted() {
    const length = (metres) =>
      metres < 1e4
        ? `${this.figure(metres, 0, metres < 10 ? 2 : 1)} ${this.words.m}`
        : `${this.figure(metres / 1000, 0, 2)} ${this.words.km}`;
    this.editor = markRaw(new Editor(this.$refs.surface, { state: this.state, send: this.send, length }));
    this.send("open");
  },
  unmounted() {
    this.editor.observer.disconnect();
  },
  methods: {
    figure(value, minimumFractionDigits, maximumFractionDigits) {
      return value.toLocaleString(this.language, { minimumFractionDigits, maximumFractionDigits });
    },
    send(name, ...values) {
      this.commands += 1;
      if (name === "view") this.lastView = this.commands;
      if (EDITS.includes(name)) this.lastEdit = this.commands;
      this.$emit("command", this.commands, name, values);
    },
    /** After any menu has closed, since an open one keeps the focus. */
    focus() {
      setTimeout(() => this.$refs.surface.focus({ preventScroll: true }));
    },
    use(...tool) {
      this.editor.use(...tool);
      this.focus();
    },
    draw(group, kind) {
      this.use(group.id, DrawTool, kind);
    },
    assign(kind) {
      this.send("assign", this.editor.selected, kind.id);
      this.focus();
    },
    find(id) {
      this.editor.select([id]);
      this.editor.reveal([id]);
      this.focus();
    },
    toggle(layer) {
      const { editor } = this;
      this.hidden = this.hidden.includes(layer)
        ? this.hidden.filter((name) => name !== layer)
        : [...this.hidden, layer];
      editor.scene.hidden = editor.shapes.hiddenRoles = new Set(this.hidden);
      this.send("layers", this.hidden);
      editor.rest();
    },
    onKey(event) {
      if (event.key === "Escape" && event.target !== this.$refs.surface) this.focus();
      if (event.target !== this.$refs.surface) return;
      // A group's key steps through its kinds.
      const next = ({ kinds }) =>
        kinds[(kinds.findIndex((kind) => kind.id === this.state.kind?.id) + 1) % kinds.length];
      const shortcuts = Object.fromEntries([
        ...TOOLS.map((tool) => [`Key${tool.key}`, () => this.use(tool.id, tool.type)]),
        ...this.groups.map((group) => [`Key${group.key}`, () => this.draw(group, next(group))]),
        ["Slash", () => this.$refs.finder.open()],
      ]);
      if (handleKey(event, this.editor, shortcuts)) event.preventDefault();
    },

    showKinds(groups) {
      this.groups = groups;
    },
    showShapes(changed, removed, { extent, home, north }) {
      const { editor } = this;
      // What is drawn first on an empty site stays where it is; what is opened or imported is shown.
      const appeared = this.isEmpty && extent && !this.lastEdit;
      const elsewhere =
        String(extent ?? home) !== String(editor.extent) && !overlap(extent ?? home, editor.view.bounds);
      editor.shapes.update(changed, removed);
      const fresh = !editor.extent || appeared || elsewhere;
      editor.extent = extent ?? home;
      Object.assign(this, { north, isEmpty: !extent });
      editor.showSelected(editor.selectedShapes.map((shape) => shape.id));
      if (fresh) {
        editor.fit();
        editor.rest();
      } else if (changed.length || removed.length) editor.scene.paintShapes();
    },
    showSelected(ids, reveal) {
      this.editor.showSelected(ids);
      if (reveal) this.editor.reveal(ids);
    },
    showUpdating() {
      this.fields += 1;
      this.told = "updating";
      if (this.state.risk) this.state.risk.waiting = true;
    },
    /** Without a `field` the old one stays, unless the site has none. */
    async showField(status, answered, field) {
      const number = ++this.fields;
      const picture = field && (await loadPicture(field.picture));
      if (number !== this.fields) return;
      if (field || status === "empty") {
        this.editor.scene.field = field && { picture, contours: field.contours };
        this.legend = field?.legend ?? null;
        this.editor.scene.paintField();
      }
      Object.assign(this, { told: status, answered });
    },
    async showBackdrops(layer, pictures, credit) {
      this.editor.scene.backdrops[layer] = await Promise.all(pictures.map(loadPicture));
      this.credit = credit ?? this.credit;
      this.editor.scene.paintShapes();
    },
    showRisk(risk) {
      if (this.editor.probed) this.state.risk = risk;
    },
    showZonesUpdating() {
      this.zonesOutdated = this.editor.zonesOutdated = true;
      this.editor.repaint();
    },
    showZones(zones) {
      this.zonesOutdated = this.editor.zonesOutdated = false;
      this.zones = zones && markRaw(zones);
      this.editor.zones = zones?.drawn ?? [];
      this.editor.repaint();
    },
  },
};
