// Shares of time by direction and class of weather. The typing stays here; each change is sent whole.
export default {
  props: { start: Object, totals: Array, words: Object },
  data() {
    return { matrix: JSON.parse(JSON.stringify(this.start)) };
  },
  watch: { matrix: { deep: true, handler: "tell" } },
  methods: {
    tell() {
      this.$emit("matrix", JSON.stringify(this.matrix));
    },
    addClass() {
      this.matrix.classes.push({ period: "", stability: "", speed: "" });
      this.matrix.shares.forEach((row) => row.push(""));
    },
    removeClass(column) {
      this.matrix.classes.splice(column, 1);
      this.matrix.shares.forEach((row) => row.splice(column, 1));
    },
    move(event, row, column) {
      event.preventDefault();
      this.$el.querySelector(`[data-cell="${row} ${column}"]`)?.select();
    },
    // Cells from a spreadsheet fill the matrix from this cell on. One row of them goes down.
    paste(event, row, column) {
      const text = event.clipboardData.getData("text").replace(/\r?\n$/, "");
      let rows = text.split(/\r?\n/).map((line) => line.split("\t"));
      if (rows.length === 1 && rows[0].length === 1) return;
      event.preventDefault();
      const { shares, classes } = this.matrix;
      if (rows.length === 1 && classes.length === 1) rows = rows[0].map((cell) => [cell]);
      if (row + rows.length > shares.length) return this.$emit("overflow");
      rows.forEach((cells, down) =>
        cells.forEach((cell, across) => {
          while (classes.length <= column + across) this.addClass();
          shares[row + down][column + across] = cell.trim();
        }),
      );
    },
  },
  template: `
    <table class="fm-matrix">
      <thead>
        <tr v-for="key in ['period', 'stability', 'speed']">
          <th scope="row">{{ words[key] }}</th>
          <td v-for="(kind, n) in matrix.classes">
            <input v-if="key === 'speed'" v-model="kind.speed" :aria-label="words.speed + ' ' + (n + 1)">
            <select v-else v-model="kind[key]" :aria-label="words[key] + ' ' + (n + 1)">
              <option value="">—</option>
              <option v-for="option in words.options[key]" :value="option.value">{{ option.label }}</option>
            </select>
          </td>
          <td v-if="key === 'period'"><button class="fm-link" @click="addClass"><q-icon name="add"/> {{ words.add_class }}</button></td>
        </tr>
      </thead>
      <tbody>
        <tr v-for="(direction, row) in matrix.directions">
          <th scope="row">{{ direction.label }}</th>
          <td v-for="(kind, n) in matrix.classes">
            <input v-model="matrix.shares[row][n]" :data-cell="row + ' ' + n" inputmode="decimal"
              :aria-label="direction.label + ' ' + (n + 1)" @paste="paste($event, row, n)"
              @keydown.enter="move($event, row + 1, n)" @keydown.down="move($event, row + 1, n)"
              @keydown.up="move($event, row - 1, n)">
          </td>
        </tr>
      </tbody>
      <tfoot>
        <tr>
          <th scope="row">{{ words.total }}</th>
          <td v-for="(kind, n) in matrix.classes">{{ totals[n] }}
            <button v-if="matrix.classes.length > 1" class="fm-icon" :title="words.delete"
              :aria-label="words.delete + ' ' + (n + 1)" @click="removeClass(n)"><q-icon name="close"/></button>
          </td>
        </tr>
      </tfoot>
    </table>`,
};
