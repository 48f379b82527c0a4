// One key of a record. What is being typed belongs to the field until the server has taken it,
// so no update can replace it.
import Combo from "riskgrid-forms/combo.js";
import Week from "riskgrid-forms/week.js";

let count = 0;

export default {
  components: { Combo, Week },
  // `send` gives the number of its request, and `answered` is that of the last one handled.
  props: { field: Object, words: Object, names: Object, send: Function, answered: Number },
  data: () => ({ draft: null, sent: null, id: `fm-field-${count++}` }),
  computed: {
    value() {
      return this.sent && this.sent.number > this.answered ? this.sent.value : this.field.value;
    },
    text() {
      return this.draft ?? (Array.isArray(this.value) ? "" : this.value);
    },
    options() {
      const all = [...this.field.options, ...(this.names[this.field.names] ?? [])];
      return Array.isArray(this.value) ? all.filter((one) => !this.value.includes(one.value)) : all;
    },
    // A number with a unit of its own is not in the key's.
    unit() {
      return /^[-+\d\s.,;]*(?:[eE][-+]?\d+[-+\d\s.,;eE]*)?$/.test(this.text) &&
        (this.text || !this.field.default) ? this.field.unit : "";
    },
    shared() {
      const { help, faults } = this.field;
      return { id: this.id, "aria-description": help, "aria-invalid": faults.some((one) => one.bad) };
    },
  },
  beforeUnmount() {
    this.flush();
  },
  methods: {
    set(value) {
      this.draft = null;
      if (JSON.stringify(value) === JSON.stringify(this.value)) return;
      this.sent = { value, number: this.send("set", this.field.name, value) };
    },
    pick(text) {
      if (Array.isArray(this.value)) this.set(text.trim() ? [...this.value, text.trim()] : this.value);
      else this.set(text);
    },
    flush() {
      if (this.draft !== null) this.pick(this.draft);
    },
    spread() {
      this.flush();
      this.send("spread", this.field.name, this.field.default?.text);
    },
    key(event) {
      if (event.altKey && event.key === "Enter" && this.field.spreads) this.spread();
      if ((event.ctrlKey || event.metaKey) && event.code === "KeyS") this.flush();
      if (event.key === "Escape" && this.draft !== null) {
        this.draft = null;
        event.stopPropagation();
      }
    },
  },
  template: `
    <div class="fm-field" :class="[field.control, { faulty: shared['aria-invalid'], outdated: field.default?.stale }]"
      :data-key="field.name" @keydown="key">
      <label :for="id">{{ field.label }}<b v-if="field.required" aria-hidden="true"> *</b></label>
      <template v-if="field.control === 'records'">
        <button class="fm-link" :id="id" :aria-label="words.add + ': ' + field.label"
          @click="send('add', field.name)"><q-icon name="add"/> {{ words.add }}</button>
        <div v-for="(part, n) in field.parts" class="fm-part" :class="part.level">
          <button @click="send('open', field.name, n)">
            <span>{{ part.title }}</span><small>{{ part.summary }}</small></button>
          <button class="fm-icon" :title="words.delete" :aria-label="words.delete + ': ' + part.title"
            @click="send('remove', field.name, n)"><q-icon name="close"/></button>
        </div>
      </template>
      <div v-else class="fm-control">
        <select v-if="field.control === 'choice'" v-bind="shared" :value="value" :class="{ unset: !value }"
          @change="set($event.target.value)">
          <option value="">{{ field.default ? '(' + field.default.text + ')' : '—' }}</option>
          <option v-for="option in options" :value="option.value">{{ option.label }}</option>
        </select>
        <template v-else-if="field.control === 'flag'">
          <input type="checkbox" v-bind="shared" :checked="(value || field.default?.flag) === 'true'"
            :indeterminate="!value && !field.default?.flag" :class="{ unset: !value }"
            @change="set(String($event.target.checked))">
          <button v-if="value" class="fm-icon" :title="words.put_back"
            :aria-label="words.put_back + ': ' + field.label" @click="set('')"><q-icon name="undo"/></button>
        </template>
        <div v-else class="fm-box">
          <span v-if="Array.isArray(value)" v-for="(item, n) in value" class="fm-chip">
            <span>{{ item }}</span>
            <button :aria-label="words.delete + ': ' + item"
              @click="set(value.toSpliced(n, 1))"><q-icon name="close"/></button>
          </span>
          <Combo v-bind="shared" :text="text" :options="options" @type="draft = $event" @pick="pick"
            :placeholder="value.length ? '' : field.default?.text"/>
          <span v-if="unit" class="fm-unit">{{ unit }}</span>
          <button v-if="field.spreads" class="fm-icon fm-spreads" tabindex="-1" :title="words.spread"
            :aria-label="words.spread" @mousedown.prevent @click="spread">±</button>
        </div>
      </div>
      <Week v-if="field.bars" :bars="field.bars" :days="words.days" :faint="!field.value"
        :label="words.week" @paint="send('paint', field.name, $event)"/>
      <p v-if="field.default && !field.default.is_plain && !value.length" class="fm-origin"
        :class="{ stale: field.default.stale }">{{ field.default.origin }}</p>
      <p v-for="fault in field.faults" :class="fault.bad ? 'fm-fault' : 'fm-warning'"
        :role="fault.bad ? 'alert' : null">{{ fault.text }}</p>
    </div>`,
};
