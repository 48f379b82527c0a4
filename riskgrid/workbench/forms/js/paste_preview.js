// The first pasted rows as they were understood, under a choice of key and unit for each column.
export default {
  props: { columns: Array, rows: Array, keys: Array, words: Object },
  template: `
    <div class="fm-preview"><table>
      <thead><tr>
        <td></td>
        <th v-for="(column, n) in columns" scope="col">
          <div class="ellipsis" :title="column.header">{{ column.header }}</div>
          <template v-for="(options, what) in { key: keys, unit: column.units }">
            <select v-if="options.length" :class="{ asking: column[what] === null }" :value="column[what] ?? '?'"
              :aria-label="words[what === 'key' ? 'column' : 'unit'] + ' ' + (n + 1)"
              @change="$emit('answer', what, n, $event.target.value)">
              <option v-if="column[what] === null" value="?" disabled>{{ words.choose }}</option>
              <option v-for="option in options" :key="option.value" :value="option.value">{{ option.label }}</option>
            </select>
          </template>
        </th>
      </tr></thead>
      <tbody><tr v-for="row in rows">
        <th scope="row">{{ row.number }}</th>
        <td v-for="cell in row.cells" :class="{ bad: cell.fault, skipped: cell.skipped }"
          :title="cell.fault || cell.text">{{ cell.text }}</td>
      </tr></tbody>
    </table></div>`,
};
