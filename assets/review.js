// A reviewer's tools: corrections to the beats, calipers, and the overview of the whole record.
(function (app) {
  const listed = () => app.setting("edits").split(",").filter(Boolean);
  const edit = (text) => app.change({ edits: [...listed(), text] });

  app.actions.edit = ({ text }) => edit(text);
  app.actions.undo = ({ family }) => app.change({ edits: listed().slice(0, -1), ...(family && { family }) });
  document.addEventListener("change", ({ target }) => {
    if (!target.matches("select.changer") || !target.value) return;
    const [text, { family }] = [target.value, target.selectedOptions[0].dataset];
    target.value = "";
    app.change({ edits: [...listed(), text], ...(family && { family }) });
  });

  const place = (app.pointAt = function (plot, event) {
    const box = plot.getBoundingClientRect();
    const { xaxis, yaxis } = plot._fullLayout;
    const scale = box.width / plot.offsetWidth; // a presentation enlarges the page
    const [left, top] = [(event.clientX - box.left) / scale, (event.clientY - box.top) / scale];
    return { left, top, x: xaxis.p2d(left - xaxis._offset), y: yaxis.p2d(top - yaxis._offset) };
  });

  // While a tool is on, a sheet over the figure takes the pointer. Esc or its button ends it.
  let putAway = () => {};
  function cover(figure, tool, hint) {
    const again = document.querySelector(`#${figure} .tool-sheet[data-tool="${tool}"]`);
    putAway();
    if (again) return null;
    const sheet = Object.assign(document.createElement("div"), { className: "tool-sheet" });
    sheet.dataset.tool = tool;
    sheet.innerHTML = '<svg><path/></svg><output></output>';
    sheet.querySelector("output").textContent = hint;
    const button = document.activeElement;
    button.ariaPressed = "true";
    document.getElementById(figure).append(sheet);
    putAway = () => {
      sheet.remove();
      button.ariaPressed = null;
    };
    return sheet;
  }
  document.addEventListener("keydown", ({ key }) => key === "Escape" && putAway());

  app.actions.mark = function ({ sample }) {
    const hint = sample ? "Click where the fiducial point belongs" : "Click on the beat that was missed";
    cover("strip", "mark", hint)?.addEventListener("click", (event) => {
      const plot = app.plot("strip");
      const at = Math.max(Math.round(place(plot, event).x * plot.layout.meta.fs), 0);
      putAway();
      edit(sample ? `move:${sample}>${at}` : `add:${at}`);
      app.select({ beat: at });
    });
  };

  app.actions.calipers = function ({ figure }) {
    const sheet = cover(figure, "calipers", "Drag from one point to another");
    if (!sheet) return;
    let from = null;
    sheet.addEventListener("pointerdown", (event) => {
      from = place(app.plot(figure), event);
      sheet.setPointerCapture(event.pointerId);
    });
    sheet.addEventListener("pointerup", () => (from = null));
    sheet.addEventListener("pointermove", (event) => {
      if (!from) return;
      const to = place(app.plot(figure), event);
      const { ms, unit } = app.plot(figure).layout.meta.calipers;
      const path = `M${from.left} ${from.top - 8}v16m0 -8H${to.left}V${to.top}m-8 0h16`;
      sheet.querySelector("path").setAttribute("d", path);
      const [time, height] = [Math.abs(to.x - from.x) * ms, to.y - from.y];
      const rate = time > 80 ? ` (${(60000 / time).toFixed(0)} a minute)` : "";
      sheet.querySelector("output").textContent = `${time.toFixed(0)} ms${rate}, ${height.toFixed(2)} ${unit}`;
    });
  };

  document.addEventListener("click", (event) => {
    if (!event.target.closest?.("#whole") || !app.stripSpan()) return;
    const { x } = place(app.plot("whole"), event);
    const [start, stop] = app.stripSpan();
    app.moveStrip([x - (stop - start) / 2, x + (stop - start) / 2]);
  }, true);
})(window.beatalign);
