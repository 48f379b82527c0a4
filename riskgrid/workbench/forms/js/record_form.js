// The fields of one record: those that matter first, the rest behind "more", and help at the foot.
import Field from "riskgrid-forms/field.js";

// The fields, with those that were shown before in their old order. One that moved would lose the focus.
function inOldOrder(fields, old) {
  const rank = new Map(old.map((field, n) => [field.name, n]));
  const known = fields.filter(({ name }) => rank.has(name)).sort((a, b) => rank.get(a.name) - rank.get(b.name));
  return fields.map((field) => (rank.has(field.name) ? known.shift() : field));
}

export default {
  components: { Field },
  props: { form: Object, words: Object, answered: Number },
  data: () => ({ more: false, query: "", explained: null, kept: {}, names: {}, asked: 0 }),
  computed: {
    // A field stays in the list in which it was last touched, so that it keeps the focus.
    lists() {
      const wanted = this.query.trim().toLowerCase();
      const isFirst = (field) => this.kept[field.name] ?? field.first;
      const old = this.shown?.target === this.targetKey ? this.shown : { first: [], rest: [] };
      const first = inOldOrder(this.form.fields.filter(isFirst), old.first);
      const rest = inOldOrder(this.form.fields.filter((field) => !isFirst(field)), this.more ? old.rest : []);
      this.shown = { target: this.targetKey, first, rest };
      const fits = (field) => `${field.label} ${field.name} ${field.help}`.toLowerCase().includes(wanted);
      return { first, rest, found: rest.filter(fits) };
    },
    help() {
      return this.form.fields.find((field) => field.name === this.explained);
    },
    shared() {
      // A field that is closed while it holds typing sends that to the record that it was for.
      const target = this.form.target;
      const send = (action, key, value) => {
        const details = { target, action, key, value, number: ++this.asked };
        this.$emit("act", details);
        return details.number;
      };
      return { words: this.words, names: this.names, answered: this.answered, send };
    },
    targetKey() {
      return JSON.stringify(this.form.target);
    },
  },
  watch: {
    targetKey() {
      Object.assign(this, { more: false, query: "", explained: null, kept: {} });
      this.$refs.scroller.scrollTop = 0;
    },
  },
  mounted() {
    this.asked = this.answered;
    this.$emit("ready");
  },
  methods: {
    offer(names) {
      this.names = Object.freeze({ ...this.names, ...names });
    },
    touch(field, isFirst) {
      this.explained = field.name;
      this.kept[field.name] = isFirst;
    },
    async toggle() {
      this.more = !this.more;
      this.kept = {};
      await this.$nextTick();
      this.$refs.search?.focus();
      this.$refs.toggle?.scrollIntoView({ block: this.more ? "start" : "nearest" });
    },
    async focus(name) {
      if (name) this.kept[name] = true;
      await this.$nextTick();
      // The list of faults, as it closes, takes the focus back to its button.
      for (let tries = 0; tries < 40 && document.querySelector(".q-menu"); tries++) {
        await new Promise((resume) => setTimeout(resume, 50));
      }
      const within = name ? this.$el.querySelector(`[data-key="${CSS.escape(name)}"]`) : this.$refs.scroller;
      const control = within?.querySelector("input, select") ?? within?.querySelector("button");
      within?.scrollIntoView({ block: "nearest" });
      control?.focus();
      control?.select?.();
    },
  },
  template: `
    <div class="fm-form">
      <div class="fm-scroll" ref="scroller">
        <p v-for="fault in form.faults" class="fm-banner" :class="fault.bad ? 'fm-fault' : 'fm-warning'">{{ fault.text }}</p>
        <div :key="targetKey">
          <Field v-for="field in lists.first" :key="field.name" :field="field" v-bind="shared"
            @focusin="touch(field, true)" @mouseenter="explained = field.name"/>
          <button v-if="lists.rest.length" ref="toggle" class="fm-more" :aria-expanded="more" @click="toggle">
            <q-icon :name="more ? 'expand_less' : 'expand_more'"/> {{ words.more }} ({{ lists.rest.length }})
          </button>
          <div v-if="more" class="fm-rest">
            <input ref="search" class="fm-search" type="search" v-model="query"
              :placeholder="words.find_key" :aria-label="words.find_key">
            <Field v-for="field in lists.found" :key="field.name" :field="field" v-bind="shared"
              @focusin="touch(field, false)" @mouseenter="explained = field.name"/>
            <p v-if="!lists.found.length" class="hint">{{ words.nothing_found }}</p>
          </div>
        </div>
      </div>
      <div v-if="form.fields.length" class="fm-help">
        <template v-if="help">
          <p><code>{{ help.name }}</code> {{ help.help }}</p>
          <p v-if="help.range">{{ help.range }}</p>
          <p v-if="help.default" :class="{ stale: help.default.stale }">
            {{ words.left_out }} {{ help.default.text }} · {{ help.default.origin }}</p>
        </template>
        <p v-else>{{ words.how_to_type }}</p>
      </div>
    </div>`,
};
