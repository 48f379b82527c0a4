// The rows of a table's preview, as one element: a label for each cell would be slow.
export default {
  template: `
    <tbody>
      <tr v-for="row in rows" :key="row.number" :class="{ 'is-faulty': row.faulty }">
        <th scope="row">{{ row.number }}</th>
        <td v-for="[text, kind] in row.cells" :class="kind">{{ text }}</td>
      </tr>
    </tbody>`,
  props: { rows: Array },
};
