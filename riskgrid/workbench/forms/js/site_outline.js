// Every block of the site with its records. The server searches, and sends only what is shown.
export default {
  props: { sections: Array, words: Object },
  methods: {
    act(action, value) {
      this.$emit("act", { action, value });
    },
    move(step) {
      const stops = [...this.$el.querySelectorAll(".fm-search, .fm-name")];
      const here = document.activeElement.closest(".fm-line")?.querySelector(".fm-name");
      stops[stops.indexOf(here ?? document.activeElement) + step]?.focus();
    },
    focus(id) {
      (this.$el.querySelector(`[data-id="${id}"]`) ?? this.$refs.search).focus();
    },
  },
  template: `
    <nav class="fm-outline" :aria-label="words.outline" @keydown.down.prevent="move(1)" @keydown.up.prevent="move(-1)">
      <input ref="search" class="fm-search" type="search" :placeholder="words.find" :aria-label="words.find"
        @input="act('search', $event.target.value)">
      <div class="fm-scroll">
        <p v-if="!sections.length" class="hint">{{ words.nothing_found }}</p>
        <section v-for="section in sections" :key="section.title">
          <h3>{{ section.title }}</h3>
          <template v-for="group in section.groups" :key="group.block">
            <div class="fm-line" :class="[group.level, { unused: !group.count }]" :data-block="group.block">
              <button class="fm-name" :data-id="group.id" :aria-expanded="group.id ? null : group.open"
                @click="group.id ? act('open', group.id) : act('toggle', group.block)">
                <q-icon :name="group.id ? 'tune' : group.open ? 'expand_more' : 'chevron_right'"/>
                <span>{{ group.title }}</span><small v-if="!group.id && group.count">{{ group.count }}</small>
              </button>
              <button v-if="group.has_table" class="fm-icon extra" :title="words.as_table"
                :aria-label="words.as_table + ': ' + group.title" @click="act('table', group.block)"><q-icon name="table"/></button>
              <button v-if="!group.id" class="fm-icon" :title="words.add"
                :aria-label="words.add + ': ' + group.title" @click="act('add', group.block)"><q-icon name="add"/></button>
            </div>
            <div v-if="group.open && group.picture" class="fm-line item">
              <button class="fm-name" @click="act('picture', group.block)"><q-icon name="explore"/><span>{{ group.picture }}</span></button>
            </div>
            <div v-for="item in group.items" :key="item.id" class="fm-line item" :class="[item.level, { inner: item.inner }]">
              <button class="fm-name" :data-id="item.id" :title="item.title" @click="act('open', item.id)"
                @keydown.delete="act('delete', item.id)" @keydown.f2.prevent="act('rename', item.id)">
                <q-icon v-if="item.is_file" name="description"/><span>{{ item.title }}</span><small>{{ item.note }}</small>
              </button>
              <button v-for="(icon, action) in { rename: 'edit', copy: 'content_copy', delete: 'delete' }"
                class="fm-icon extra" tabindex="-1" :title="words[action]" :aria-label="words[action] + ': ' + item.title"
                @click="act(action, item.id)"><q-icon :name="icon"/></button>
            </div>
            <div v-if="group.rest" class="fm-line item">
              <button class="fm-name fm-link" @click="act('rest', group.block)">{{ group.rest }}</button>
            </div>
            <p v-if="group.open && !group.count && !group.picture" class="fm-none hint">{{ words.none_yet }}</p>
          </template>
        </section>
      </div>
    </nav>`,
};
