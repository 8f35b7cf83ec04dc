// What ties the figures together: the picked beats, the zoom in time, and the strip's place.
//
// A figure says in `layout.meta` what its gestures mean, and a trace in `meta` which beats it holds.
(function (app) {
  const MARKED_UP_TO = 6; // times the strip's usual width; a pick on a wider strip zooms in

  // The Leads tab shows a page of all leads in place of the strip.
  const strip = () => app.plot("strip") ?? app.plot("recorded");
  const stripRate = () => strip().layout.meta.fs;
  const stripSpan = (app.stripSpan = () => strip()?.layout.meta && (strip().layout.meta.span ?? strip().layout.xaxis.range));

  // Shades the strip's span in the figure of the whole segment, from its margins.
  app.callbacks.markSpan = function (whole, ...strips) {
    const figure = strips.find(Boolean);
    const span = figure?.layout?.meta && (figure.layout.meta.span ?? figure.layout.xaxis.range);
    const [first, last] = whole?.layout?.xaxis?.range ?? [];
    if (!span || first === undefined) return;
    for (const [name, time] of [["--from", span[0]], ["--to", span[1]]]) {
      document.body.style.setProperty(name, Math.min((time - first) / (last - first), 1));
    }
  };

  function pickBeat(sample, onTheStrip) {
    if (stripSpan()) {
      const [start, stop] = stripSpan();
      const usual = strip().layout.meta.width;
      const width = stop - start > MARKED_UP_TO * usual ? usual : stop - start;
      const time = sample / stripRate();
      if (!onTheStrip || width !== stop - start) {
        app.moveStrip([time - width / 2, time + width / 2]);
      }
    }
    app.select({ beat: sample, previous: app.selection()?.beat });
  }

  function clicked(plot, point) {
    const trace = plot.data[point.curveNumber];
    if (trace.meta?.bins) {
      app.select({ range: [point.x - trace.width / 2, point.x + trace.width / 2] });
    } else if (trace.meta?.samples) {
      const row = trace.type === "heatmap" ? point.y : Math.floor(point.pointNumber / trace.meta.stride);
      pickBeat(trace.meta.samples[row], plot === app.plot("strip"));
    } else if (trace.meta?.settings) {
      const inner = (list, index) => (Array.isArray(list) ? list[index] : list);
      app.change([point.pointNumber].flat().reduce(inner, trace.meta.settings));
    }
  }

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

  function relaidOut(plot, change) {
    const { zoom, handles = [] } = plot.layout.meta ?? {};
    const range = timeRange(change);
    if (zoom && range !== undefined) app[zoom](range);
    handles.forEach((name, index) => {
      const ends = ["x0", "x1"].map((end) => change[`shapes[${index}].${end}`]);
      if (ends[0] !== undefined) app.change({ [name]: Math.round((ends[0] + ends[1]) / 2) });
    });
  }

  // Plotly's own events, since Dash's properties stay silent when a gesture is repeated.
  const wired = new WeakSet();
  function wire(plot) {
    if (wired.has(plot) || !plot.on) return;
    wired.add(plot);
    plot.on("plotly_click", (event) => clicked(plot, event.points[0]));
    plot.on("plotly_relayout", (change) => relaidOut(plot, change));
    plot.on("plotly_selected", (event) => {
      const range = event?.range?.x;
      const { drag } = plot.layout.meta ?? {};
      if (range && drag === "pick") app.select({ range });
      else if (range && drag) app.change({ [drag[0]]: range[0].toFixed(2), [drag[1]]: range[1].toFixed(2) });
    });
  }
  for (const kind of ["pointerover", "pointerdown"]) {
    const wireTarget = ({ target }) => target.closest?.(".js-plotly-plot") && wire(target.closest(".js-plotly-plot"));
    document.addEventListener(kind, wireTarget, true);
  }

  app.actions.clear = () => app.select(null);

  app.actions.strip = function ({ move }) {
    const [start, stop] = stripSpan();
    const width = stop - start;
    const step = app.plot("strip") ? 0.8 * width : width;
    const spans = {
      earlier: [start - step, stop - step],
      later: [start + step, stop + step],
      in: [start + width / 4, stop - width / 4],
      out: [start - width / 2, stop + width / 2],
    };
    app.moveStrip(spans[move]);
  };

  app.actions.step = function ({ by }) {
    const [start, stop] = stripSpan().map((time) => time * stripRate());
    const marks = app.plot("strip").data.flatMap((trace) => trace.meta?.samples ?? []);
    const inView = (sample) => sample >= start && sample <= stop;
    const beat = app.selection()?.beat;
    const from = inView(beat) ? beat : by > 0 ? start : stop;
    const onward = marks.filter((sample) => (sample - from) * by > 0).sort((a, b) => (a - b) * by);
    if (onward.length) pickBeat(onward[0], inView(onward[0]));
  };

  // Goes to the next of the listed beats, and from the last back to the first.
  app.actions.jump = function ({ samples }) {
    const stops = samples.split(",").map(Number);
    const [start, stop] = stripSpan().map((time) => time * stripRate());
    const beat = app.selection()?.beat;
    const from = beat >= start && beat <= stop ? beat : start;
    pickBeat(stops.find((sample) => sample > from) ?? stops[0], false);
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
    if (app.selection()?.range) app.select(null);
  }

  app.actions.drop = ({ samples }) => edit("dropped", "restored", samples);
  app.actions.restore = ({ samples }) => edit("restored", "dropped", samples);
  app.actions.reference = ({ sample }) => app.change({ reference_sample: sample });
})(window.beatalign);
