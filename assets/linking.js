// What ties the figures together: the picked beats, the zoom in time, and the strip's place.
(function (app) {
  const STRIP_WIDTH_S = 10;
  const MARKED_UP_TO_S = 60;
  let selection = null;
  let shown = {};

  const stripSpan = () => app.plot("strip").layout.xaxis.range;
  const stripRate = () => app.plot("strip").layout.meta.fs;

  app.select = function (value) {
    selection = value;
    app.store("selection", value);
  };

  function pickBeat(sample, onTheStrip) {
    const [start, stop] = stripSpan();
    const width = stop - start > MARKED_UP_TO_S ? STRIP_WIDTH_S : stop - start;
    const time = sample / stripRate();
    if (!onTheStrip || width !== stop - start) {
      app.store("strip-span", [time - width / 2, time + width / 2]);
    }
    app.select({ beat: sample });
  }

  app.callbacks.showing = function (result) {
    if (result.record !== shown.record) {
      app.select(null);
      app.store("strip-span", null);
      app.store("beat-zoom", null);
    }
    shown = result;
  };

  app.callbacks.clicked = function (click, id) {
    if (!click) return;
    app.set(id, { clickData: null }); // or a second click on the same beat would go unheard
    const point = click.points[0];
    const trace = app.plot(id).data[point.curveNumber];
    if (trace.type === "bar") {
      app.select({ range: [point.x - trace.width / 2, point.x + trace.width / 2] });
    } else if (trace.meta?.samples) {
      const row = trace.type === "heatmap" ? point.y : Math.floor(point.pointNumber / trace.meta.stride);
      pickBeat(trace.meta.samples[row], id === "strip");
    }
  };

  app.callbacks.dragged = function (selected) {
    if (selected?.range) app.select({ range: selected.range.x });
  };

  // A zoom's new range, null for a double-click, and undefined for any other change of layout.
  function timeRange(change) {
    for (const axis of ["xaxis", "xaxis2"]) {
      if (`${axis}.range[0]` in change && `${axis}.range[1]` in change) {
        return [change[`${axis}.range[0]`], change[`${axis}.range[1]`]];
      }
      if (change[`${axis}.autorange`]) return null;
    }
    return undefined;
  }

  function keepRange(store, change, id) {
    const range = timeRange(change ?? {});
    if (range === undefined) return;
    app.set(id, { relayoutData: null });
    app.store(store, range ?? { reset: Date.now() }); // always new, so that the figure is redrawn
  }

  app.callbacks.zoomed = (change, id) => keepRange("beat-zoom", change, id);
  app.callbacks.panned = (change) => keepRange("strip-span", change, "strip");

  app.actions.clear = () => app.select(null);

  app.actions.strip = function ({ move }) {
    const [start, stop] = stripSpan();
    const width = stop - start;
    const spans = {
      earlier: [start - 0.8 * width, stop - 0.8 * width],
      later: [start + 0.8 * width, stop + 0.8 * width],
      in: [start + width / 4, stop - width / 4],
      out: [start - width / 2, stop + width / 2],
      all: [0, 1e9],
    };
    app.store("strip-span", spans[move]);
  };

  app.actions.step = function ({ by }) {
    const [start, stop] = stripSpan().map((time) => time * stripRate());
    const marks = app.plot("strip").data.flatMap((trace) => trace.meta?.samples ?? []);
    const inView = (sample) => sample >= start && sample <= stop;
    const from = inView(selection?.beat) ? selection.beat : by > 0 ? start : stop;
    const onward = marks.filter((sample) => (sample - from) * by > 0).sort((a, b) => (a - b) * by);
    if (onward.length) pickBeat(onward[0], inView(onward[0]));
  };

  // Dropping a restored beat, or restoring a dropped one, only takes the earlier edit back.
  function edit(list, opposite, samples) {
    const listed = (name) => app.setting(name).split(",").filter(Boolean);
    const named = samples.split(",");
    const fresh = named.filter((sample) => !listed(opposite).includes(sample));
    app.change({
      [list]: [...new Set([...listed(list), ...fresh])],
      [opposite]: listed(opposite).filter((sample) => !named.includes(sample)),
    });
    if (selection?.range) app.select(null);
  }

  app.actions.drop = ({ samples }) => edit("dropped", "restored", samples);
  app.actions.restore = ({ samples }) => edit("restored", "dropped", samples);
  app.actions.reference = ({ sample }) => app.change({ reference_sample: sample });
})(window.beatalign);
