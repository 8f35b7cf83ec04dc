// What any figure can do: fill the window, and be saved. And the Analyse tab's four, kept up to date.
(function (app) {
  const shrink = () => document.querySelector(".panel.enlarged [data-action=enlarge]")?.click();

  app.actions.enlarge = function ({ figure }) {
    const panel = document.getElementById(figure).closest(".panel");
    if (!panel.classList.contains("enlarged")) shrink();
    panel.querySelector("[data-action=enlarge]").ariaPressed = panel.classList.toggle("enlarged");
  };
  document.addEventListener("keydown", ({ key }) => key === "Escape" && shrink());

  // A saved figure has no page round it, so its title says what it shows.
  app.actions.save = function ({ figure, format }) {
    const plot = app.plot(figure);
    const heading = plot.closest(".panel").querySelector("h2").textContent;
    const place = { x: 0.01, xanchor: "left", y: 1, yanchor: "top", yref: "container", pad: { t: 22 } };
    const title = { text: `${heading}<br><sup>${app.caption()}</sup>`, font: { size: 15 }, ...place };
    const { data, layout } = structuredClone({ data: plot.data, layout: plot.layout });
    const legend = layout.legend?.yref === "container" ? { ...layout.legend, yref: "paper", yanchor: "bottom" } : layout.legend;
    const margin = { ...layout.margin, t: (layout.margin?.t ?? 0) + 84 };
    const size = { width: Math.max(plot.clientWidth, 1000), height: Math.max(plot.clientHeight, 420) + 84 };
    const options = { format, filename: `beatalign_${figure}`, scale: format === "png" ? 3 : 1, ...size };
    window.Plotly.downloadImage({ data, layout: { ...layout, title, legend, margin } }, options);
  };

  // The server sends only what has changed since the figures that it was told of. Such changes may
  // arrive after the tab was left, or after others, so they name the figures that they start from.
  let held = null;
  let [onPage, applied] = [null, undefined]; // the element that they are drawn in; the last changes
  const spelt = (values) => JSON.stringify(values.map((value) => Object.entries(value ?? {}).sort()));

  function apply(changes) {
    if (changes.base && changes.base !== held?.drawn.id) return (held = null);
    const figures = {};
    for (const [name, { data, layout, whole }] of Object.entries(changes.figures)) {
      figures[name] = whole ? data : data.map((changed, place) => ({ ...held.figures[name][place], ...changed }));
      app.set(name, { figure: { data: figures[name].map((trace) => ({ ...trace })), layout } });
    }
    held = { figures, drawn: changes.drawn };
    app.set("zoom-title", { children: changes.title });
  }

  // Applies the changes that have come, and asks for more unless the figures show all this.
  app.callbacks.reconcile = function (result, selection, zoom, view, changes, mounted) {
    const { no_update: same } = window.dash_clientside;
    const page = mounted === "analyse" ? document.getElementById("beats") : null;
    if (page !== onPage) [held, onPage] = [null, page];
    if (changes !== applied && page) apply(changes);
    applied = changes;
    if (!result || mounted !== "analyse") return [same, same];
    const current = held && spelt([result, selection, zoom, view]) === spelt(JSON.parse(held.drawn.of));
    return [current ? same : { ticket: app.randomId() }, held?.drawn ?? null];
  };
})(window.beatalign);
