// An event tree from left to right, with a row for each end state. A branch is a button.
export default {
  props: { tree: Object, chosen: String },
  template: `
    <div class="fm-tree" :class="{ stale: tree.stale, narrow: chosen }"
      :style="{ gridTemplateColumns: 'repeat(' + tree.depth + ', max-content) minmax(12px, 1fr) repeat(4, max-content)' }">
      <b :style="{ gridColumn: '1 / span ' + (tree.depth + 1) }">{{ tree.heads[0] }}</b>
      <b v-for="(head, n) in tree.heads.slice(1)" :class="{ mass: n > 1, amount: n }">{{ head }}</b>
      <div v-for="branch in tree.branches" :key="branch.id" class="fm-branch"
        :class="{ last: branch.last, escalates: branch.escalates }"
        :style="{ gridColumn: branch.level + 1, gridRow: branch.row + 2 + ' / span ' + branch.rows }">
        <button :data-branch="branch.id" :disabled="!branch.at" :title="branch.tip" :aria-pressed="branch.id === chosen"
          :class="{ overridden: branch.overridden }" @click="$emit('choose', branch.id)">
          <span>{{ branch.name }}</span><small>{{ branch.weight }}</small>
        </button>
      </div>
      <template v-for="(end, row) in tree.ends">
        <i :style="{ gridRow: row + 2, gridColumn: end.level + 1 + ' / ' + (tree.depth + 2) }"></i>
        <span v-for="(cell, n) in end.cells" class="fm-end" :class="{ mass: n > 1, amount: n, harmless: end.harmless }"
          :style="{ gridRow: row + 2, gridColumn: tree.depth + 2 + n }">{{ cell }}</span>
      </template>
    </div>`,
};
