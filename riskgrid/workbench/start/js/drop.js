// Sends the files that are dropped anywhere on the page, or chosen in its hidden input.
export default {
  template: `
    <div class="drop-target">
      <input type="file" multiple hidden class="drop-input" @change="chosen" />
      <Teleport to="body">
        <div v-if="depth || sending" class="drop-veil" role="status">
          <span>{{ sending ? words.sending : words.release }}</span>
        </div>
      </Teleport>
    </div>`,
  props: { url: String, limit: Number, words: Object },
  emits: ["large", "failed"],
  data: () => ({ depth: 0, sending: false }),
  mounted() {
    const listen = (name, handle) =>
      addEventListener(name, (event) => {
        if (!event.dataTransfer?.types.includes("Files")) return;
        event.preventDefault();
        handle(event);
      });
    listen("dragenter", () => this.depth++);
    listen("dragleave", () => (this.depth = Math.max(0, this.depth - 1)));
    listen("dragover", () => {});
    listen("drop", (event) => {
      this.depth = 0;
      this.send([...event.dataTransfer.files]);
    });
  },
  methods: {
    async chosen(event) {
      await this.send([...event.target.files]);
      event.target.value = "";
    },
    async send(files) {
      if (!files.length) return;
      // Each file has a header of its own in the request.
      if (files.reduce((sum, file) => sum + file.size + 1000, 0) > this.limit) return this.$emit("large");
      const body = new FormData();
      for (const file of files) body.append("file", file);
      this.sending = true;
      const answer = await fetch(this.url, { method: "POST", body }).catch(() => null);
      this.sending = false;
      if (!answer?.ok) this.$emit("failed");
    },
  },
};
