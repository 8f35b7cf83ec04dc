// Where the user is looking: the picked beats, the strip's span and the zoom.
//
// The address holds them, so that a link or a reload shows the same. They make no step for Back.
(function (app) {
  app.PLACE = ["strip", "zoom", "beat", "previous_beat", "picked"];
  const sent = {};
  const numbers = (text) => (text ? text.split(",").map(Number) : null);
  const span = (ends, digits) => ends && ends.map((end) => Number(end.toFixed(digits))).join();

  app.selection = function () {
    const { beat, previous_beat: previous, picked } = app.address();
    if (picked) return { range: numbers(picked) };
    return beat ? { beat: Number(beat), ...(previous && { previous: Number(previous) }) } : null;
  };

  // A store that is named `again` gets a new value even if the address has none for it, since a
  // gesture has changed the figure, or a range of shifts now holds other beats.
  app.showPlace = function (again) {
    const { strip, zoom } = app.address();
    document.body.dataset.picked = app.selection() !== null;
    const stores = { "strip-span": numbers(strip), "beat-zoom": numbers(zoom), selection: app.selection() };
    for (const [store, value] of Object.entries(stores)) {
      const text = JSON.stringify(value);
      if (text !== (sent[store] ?? "null")) app.store(store, value);
      else if (store === again) app.store(store, Array.isArray(value) ? value : { ...value, at: Date.now() });
      sent[store] = text;
    }
  };

  function keep(changes, again) {
    const entries = Object.entries({ ...app.address(), ...changes }).filter(([, value]) => value != null);
    history.replaceState(null, "", `${location.pathname}?${new URLSearchParams(entries)}`);
    app.showPlace(again);
  }

  app.moveStrip = (ends) => keep({ strip: span(ends, 4) }, "strip-span");
  app.zoomBeats = (ends) => keep({ zoom: span(ends, 1) }, "beat-zoom");
  app.select = (value) => keep({ beat: value?.beat, previous_beat: value?.previous, picked: span(value?.range, 3) });
})(window.beatalign);
