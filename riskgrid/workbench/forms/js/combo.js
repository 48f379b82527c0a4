// A text box that offers names as one types. Any other text is allowed too.
const SHOWN = 60;
let count = 0;

export default {
  props: { text: String, options: Array },
  emits: ["type", "pick"],
  inheritAttrs: false,
  data: () => ({ open: false, typed: false, active: -1, list: `fm-options-${count++}` }),
  computed: {
    matches() {
      const wanted = this.typed ? this.text.trim().toLowerCase() : "";
      const fits = (option) => `${option.value} ${option.label}`.toLowerCase().includes(wanted);
      return this.open ? (this.options ?? []).filter(fits).slice(0, SHOWN) : [];
    },
  },
  methods: {
    type(event) {
      Object.assign(this, { open: true, typed: true, active: -1 });
      this.$emit("type", event.target.value);
    },
    close() {
      Object.assign(this, { open: false, typed: false, active: -1 });
    },
    pick(text) {
      this.close();
      this.$emit("pick", text);
    },
    move(step) {
      this.open = true;
      this.active = Math.max(0, Math.min(this.matches.length - 1, this.active + step));
      this.$nextTick(() => this.$el.querySelector(".active")?.scrollIntoView({ block: "nearest" }));
    },
    escape(event) {
      if (this.matches.length) event.stopImmediatePropagation();
      this.close();
    },
  },
  template: `
    <div class="fm-combo">
      <input type="text" autocomplete="off" spellcheck="false" :value="text"
        :role="options?.length ? 'combobox' : null" :aria-expanded="options?.length ? open : null"
        :aria-controls="matches.length ? list : null"
        :aria-activedescendant="active < 0 ? null : list + '-' + active"
        @input="type" @click="open = true" @blur="pick(text)" @keydown.esc="escape"
        @keydown.down.prevent="move(1)" @keydown.up.prevent="move(-1)"
        @keydown.enter.prevent="pick(matches[active]?.value ?? text)" v-bind="$attrs">
      <ul v-if="matches.length" :id="list" role="listbox" tabindex="-1" @mousedown.prevent>
        <li v-for="(option, n) in matches" :id="list + '-' + n" role="option"
          :class="{ active: n === active }" :aria-selected="n === active" @click="pick(option.value)">
          {{ option.value }} <small v-if="option.label !== option.value">{{ option.label }}</small>
        </li>
      </ul>
    </div>`,
};
