// The records of a block in AG Grid. Only changed rows arrive, and none while a cell is being typed in.
import * as AgGrid from "nicegui-aggrid";

// Characters of a paste in one message, which the socket limits to a megabyte.
const PIECE = 100_000;
const collator = new Intl.Collator(undefined, { numeric: true });
const cellOf = (params) => params.data?.cells[params.colDef.colId];

function columnOf({ name, label, help, numeric, options }) {
  // A faulty value is among the choices, or else passing through its cell would clear it.
  const choice = ({ value }) => ({ values: [...new Set(["", ...options.map(({ label }) => label), value])] });
  return {
    colId: name,
    headerName: label,
    headerTooltip: help,
    pinned: name === "name" ? "left" : null,
    initialWidth: name === "name" ? 160 : Math.max(numeric ? 118 : 135, 60 + 4.2 * label.length),
    type: numeric ? "rightAligned" : undefined,
    ...(options.length && { cellEditor: "agSelectCellEditor", cellEditorParams: choice }),
    ...(numeric && {
      filter: "agNumberColumnFilter",
      filterValueGetter: (params) => cellOf(params)?.number ?? null,
      // By value, so that 900 mm comes before 2 m.
      comparator: (a, b, first, second) =>
        (first.data.cells[name]?.number ?? -1e300) - (second.data.cells[name]?.number ?? -1e300),
    }),
  };
}

export default {
  template: `<div class="fm-grid" tabindex="-1" @paste.capture="paste"></div>`,
  props: { words: Object },
  mounted() {
    AgGrid.ModuleRegistry.registerModules([AgGrid.AllCommunityModule]);
    Object.assign(this, { rows: new Map(), waiting: [] });
    const theme = { fontFamily: "inherit", fontSize: 13, spacing: 5, wrapperBorder: false, wrapperBorderRadius: 0 };
    this.api = AgGrid.createGrid(this.$el, {
      theme: AgGrid.themeQuartz.withParams({ ...theme, accentColor: "var(--accent)" }),
      localeText: this.words,
      rowData: [],
      rowHeight: 28,
      headerHeight: 38,
      animateRows: false,
      readOnlyEdit: true,
      enableBrowserTooltips: true,
      stopEditingWhenCellsLoseFocus: true,
      enterNavigatesVerticallyAfterEdit: true,
      rowSelection: { mode: "multiRow", checkboxes: false, headerCheckbox: false, enableClickSelection: true },
      getRowId: ({ data }) => String(data.id),
      rowClassRules: { bad: ({ data }) => data.level === "bad", caution: ({ data }) => data.level === "caution" },
      defaultColDef: {
        editable: true,
        filter: true,
        cellDataType: false,
        wrapHeaderText: true,
        comparator: (a, b) => collator.compare(a, b),
        valueGetter: (params) => cellOf(params)?.text ?? "",
        valueFormatter: (params) => cellOf(params)?.shown ?? params.value,
        getQuickFilterText: (params) => cellOf(params)?.shown ?? params.value,
        filterValueGetter: (params) => cellOf(params)?.shown ?? cellOf(params)?.text ?? "",
        tooltipValueGetter: (params) => cellOf(params)?.tip,
        cellClassRules: Object.fromEntries(
          ["bad", "caution", "inherited"].map((mark) => [mark, (params) => cellOf(params)?.mark === mark]),
        ),
      },
      onCellEditRequest: this.edit,
      onCellEditingStopped: () => setTimeout(this.catchUp),
      onSelectionChanged: ({ source }) => {
        if (!source.startsWith("api") && source !== "rowDataChanged") this.tell("select", this.selected());
      },
      onModelUpdated: ({ api }) => {
        const shown = api.isAnyFilterPresent() ? api.getDisplayedRowCount() : null;
        if (shown !== (this.shown ?? null)) this.tell("shown", (this.shown = shown));
      },
      // A row that a filter hides must not be deleted unseen.
      onFilterChanged: ({ api }) => {
        const nodes = api.getSelectedNodes().filter((node) => !node.displayed);
        if (!nodes.length) return;
        api.setNodesSelected({ nodes, newValue: false });
        this.tell("select", this.selected());
      },
      onCellFocused: ({ rowIndex }) => {
        const node = this.byKeys && this.api.getDisplayedRowAtIndex(rowIndex);
        if (node && !node.isSelected()) node.setSelected(true, true, "keyboard");
      },
    });
    this.$el.addEventListener("keydown", this.key, true);
    this.$el.addEventListener("pointerdown", () => (this.byKeys = false), true);
    this.$emit("ready");
  },
  unmounted() {
    this.api.destroy();
  },
  methods: {
    tell(action, value) {
      this.$emit("act", { action, value });
    },
    selected() {
      return this.api.getSelectedRows().map((row) => row.id);
    },
    isTyping() {
      return this.api.getEditingCells().length > 0;
    },
    key(event) {
      this.byKeys = /^(Arrow|Page)/.test(event.key) && !event.shiftKey && !event.ctrlKey;
      if ((event.ctrlKey || event.metaKey) && event.code === "KeyS") this.api.stopEditing();
    },
    edit({ data, colDef, newValue }) {
      const [key, text] = [colDef.colId, newValue ?? ""];
      if (text === (data.cells[key]?.text ?? "")) return;
      // The row is changed in place, as a new one would end the editing of its next cell.
      data.cells[key] = { text };
      this.api.refreshCells({ rowNodes: [this.api.getRowNode(String(data.id))], columns: [key] });
      this.tell("set", { id: data.id, key, text });
    },
    paste(event) {
      const text = event.clipboardData.getData("text");
      const isMany = /[\t\n]/.test(text.trim());
      if (event.target.matches("input") && !(isMany && this.isTyping())) return;
      event.preventDefault();
      this.api.stopEditing(true);
      this.sendPaste(text);
    },
    async pasteClipboard() {
      const text = await navigator.clipboard?.readText().catch(() => "");
      if (text?.trim()) this.sendPaste(text, true);
      else this.tell("no_clipboard");
    },
    sendPaste(text, asNew = false) {
      const cell = asNew ? null : this.api.getFocusedCell();
      const columns = this.api.getAllDisplayedColumns();
      const ids = [];
      this.api.forEachNodeAfterFilterAndSort((node) => ids.push(node.data.id));
      for (let start = 0; start < text.length; start += PIECE) {
        // As JSON, which keeps the halves of a character that the cut has parted.
        this.tell("piece", JSON.stringify(text.slice(start, start + PIECE)));
      }
      this.tell("paste", {
        keys: columns.slice(Math.max(0, columns.indexOf(cell?.column))).map((column) => column.getColId()),
        ids: cell ? ids.slice(cell.rowIndex, cell.rowIndex + text.split("\n").length) : [],
      });
    },
    change(changes) {
      this.waiting.push(changes);
      this.catchUp();
    },
    catchUp() {
      if (this.isTyping() || !this.waiting.length) return;
      const changed = [];
      for (const { columns, rows, order, fresh } of this.waiting.splice(0)) {
        if (fresh) this.api.setFilterModel(null);
        if (columns) this.api.setGridOption("columnDefs", columns.map(columnOf));
        for (const row of rows) this.rows.set(row.id, row);
        if (order) this.rows = new Map(order.map((id) => [id, this.rows.get(id)]));
        changed.push(...rows.map((row) => String(row.id)));
      }
      this.api.setGridOption("rowData", [...this.rows.values()]);
      const rowNodes = changed.map((id) => this.api.getRowNode(id)).filter(Boolean);
      this.api.refreshCells({ rowNodes, force: true });
    },
    filter(text) {
      this.api.setGridOption("quickFilterText", text);
    },
    reveal(id, key) {
      const node = this.api.getRowNode(String(id));
      if (!node) return this.api.deselectAll();
      if (!node.isSelected()) node.setSelected(true, true);
      if (node.rowIndex === null || this.isTyping()) return;
      this.api.ensureIndexVisible(node.rowIndex);
      this.revealColumn(key);
    },
    revealColumn(key) {
      if (key && this.api.getColumn(key)) this.api.ensureColumnVisible(key, "middle");
    },
  },
};
