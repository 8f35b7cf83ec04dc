// Dash loads these scripts in the order of their names, and calls what is in `callbacks`.
window.dash_clientside = window.dash_clientside || {};
window.beatalign = {
  callbacks: (window.dash_clientside.beatalign = {}),
  actions: {},
  set: (id, properties) => window.dash_clientside.set_props(id, properties),
  store: (id, data) => window.beatalign.set(id, { data }),
  plot: (id) => document.querySelector(`#${id} .js-plotly-plot`),
  notify(text, { discard = false } = {}) {
    this.set("notice-discard", { hidden: !discard });
    this.set("notice-text", { children: text });
    this.set("notice", { hidden: !text });
  },
  // The clipboard is open only to pages on this computer or on HTTPS.
  async copy(text, done) {
    try {
      await navigator.clipboard.writeText(text);
      this.notify(done);
    } catch {
      prompt("Copy this:", text);
    }
  },
  randomId: () =>
    Array.from(crypto.getRandomValues(new Uint8Array(10)), (byte) =>
      byte.toString(16).padStart(2, "0"),
    ).join(""),
};
