// The handles of the boundary editor. They follow the pointer and the arrow keys at once, and the
// address then gets their times.
(function (app) {
  let handles = [];
  let range = [0, 1];
  const timeOf = ({ name, found, usual }) => Number(app.setting(name) || (found ?? usual));
  const isSet = ({ name, found }) => found !== null || app.setting(name) !== "";
  const signed = (time) => `${Math.round(time)}`.replace("-", "−");

  function show(handle, time = timeOf(handle)) {
    const { element, label, spread } = handle;
    const own = isSet(handle) || time !== timeOf(handle);
    element.style.left = `${(100 * (time - range[0])) / (range[1] - range[0])}%`;
    element.firstChild.textContent = own ? `${label} ${signed(time)}` : `${label}: not found`;
    element.title = spread ? `90% range: ${spread.map(signed).join(" to ")} ms` : "";
    element.classList.toggle("missing", !own);
    element.classList.toggle("adjusted", app.setting(handle.name) !== "");
    Object.assign(element, { ariaValueNow: Math.round(time), ariaValueMin: Math.ceil(range[0]), ariaValueMax: Math.floor(range[1]) });
  }

  // A boundary stays on the plot, and between its neighbours.
  function bounded(handle, time) {
    const place = handles.indexOf(handle);
    const low = Math.max(range[0], ...handles.slice(0, place).filter(isSet).map((other) => timeOf(other) + 1));
    const high = Math.min(range[1], ...handles.slice(place + 1).filter(isSet).map((other) => timeOf(other) - 1));
    return Math.min(Math.max(Math.round(time), Math.ceil(low)), Math.floor(high));
  }

  function make(name, label) {
    const element = Object.assign(document.createElement("div"), { id: `handle-${name}`, className: "handle", role: "slider", tabIndex: 0 });
    element.ariaLabel = `${label}, ms`;
    element.append(document.createElement("span"));
    const own = () => handles.find((handle) => handle.name === name);
    const keep = (time) => {
      app.change({ [name]: time });
      show(own());
    };
    let grabbed = null; // how far from its line, in ms, the pointer took it
    let dragged = null;
    const pointed = (event) => app.pointAt(app.plot("editor"), event).x;
    element.onpointerdown = (event) => {
      grabbed = pointed(event) - timeOf(own());
      element.setPointerCapture(event.pointerId);
    };
    element.onpointermove = (event) => {
      if (grabbed !== null) show(own(), (dragged = bounded(own(), pointed(event) - grabbed)));
    };
    element.onlostpointercapture = () => {
      if (dragged !== null) keep(dragged);
      grabbed = dragged = null;
    };
    element.onkeydown = (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (step) keep(bounded(own(), timeOf(own()) + step * (event.shiftKey ? 10 : 1)));
      else if (["Delete", "Backspace"].includes(event.key)) app.change({ [name]: null });
      else return;
      event.preventDefault();
    };
    return element;
  }

  app.callbacks.placeHandles = function (figure) {
    const holder = document.getElementById("handles");
    const described = figure?.layout?.meta?.boundaries ?? [];
    if (!holder) return;
    if (holder.children.length !== described.length) holder.replaceChildren(...described.map(({ name, label }) => make(name, label)));
    handles = described.map((handle, place) => ({ ...handle, element: holder.children[place] }));
    range = figure?.layout?.xaxis?.range;
    for (const handle of handles) show(handle);
  };
})(window.beatalign);
