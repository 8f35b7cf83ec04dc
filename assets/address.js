// The address bar holds the settings. Controls write to it, and everything else follows from it.
(function (app) {
  const OF_A_SEGMENT = ["family", "template_start_s", "template_stop_s"];
  const READING = (app.READING = ["fs", "unit", "layout", "roles", "sheet", "overrule"]);
  const OF_A_RECORD = ["lead", "start_s", "stop_s", "beat_source", ...READING, "notch_hz", "time_scale"];
  const SWITCHES = ["review", "present"];
  const OF_A_WAVE = ["align_on", "span_start_ms", "span_stop_ms"];
  const NOTHING = "-"; // an empty list of choices, since an empty setting means the default
  const SAME_GESTURE_MS = 800;

  let catalogue, controls, sharedControls;
  const resolved = {};
  let shown = null; // the request whose result is on screen
  const sent = {};
  let lastChange = {};
  let listedRecords = [];
  const displayed = {};

  const spell = (value) => String(value ?? "");
  const read = (app.address = () => Object.fromEntries(new URLSearchParams(location.search)));
  const methodOf = (settings) => catalogue.methods[settings.method] ?? catalogue.methods[catalogue.defaults.method];
  const defaultOf = (name, settings) => spell(methodOf(settings).defaults[name] ?? catalogue.defaults[name]);
  app.setting = (name) => read()[name] ?? defaultOf(name, read());

  // Always with its version, since the bare address stands for the opening view.
  const addressOf = (settings) => `${location.pathname}?${new URLSearchParams({ v: catalogue.version, ...settings })}`;

  // Changes settings; null or the default takes one out of the address.
  app.change = function (changes) {
    const [before, settings] = [read(), read()];
    const { beats: edits, average: boundaries } = catalogue.corrections;
    const moved = (name) => name in changes && spell(changes[name]) !== app.setting(name);
    if (moved("template_start_s") || moved("template_stop_s")) {
      // An end that was only proposed stays where it is shown.
      const ends = ["template_start_s", "template_stop_s"].filter((name) => !app.setting(name));
      if (Object.values(changes).every(Boolean)) for (const name of ends) changes[name] ??= resolved[name];
    }
    const stale = moved("record")
      ? [...OF_A_RECORD, ...OF_A_SEGMENT, ...OF_A_WAVE, ...edits, ...boundaries, ...catalogue.stress, ...catalogue.overlay, ...app.PLACE]
      : ["sheet", "layout", "roles"].some(moved) ? ["lead", "start_s", "stop_s", ...OF_A_SEGMENT, ...edits, ...boundaries]
      : ["start_s", "stop_s", "beat_source"].some(moved) ? [...OF_A_SEGMENT, ...boundaries]
      : moved("family") ? [...boundaries] : [];
    if (["beat_source", "align_on"].some(moved)) stale.push(...app.PLACE);
    for (const name of [...stale, ...(moved("cohort") ? ["labels", "place", "cohort_lead"] : []), "v"]) delete settings[name];
    const after = { ...settings, ...changes };
    for (const [name, value] of Object.entries(changes)) {
      if (spell(value) === "" || spell(value) === defaultOf(name, after)) delete settings[name];
      else settings[name] = spell(value);
    }
    const address = addressOf(settings);
    const names = Object.keys(changes).join();
    const repeated = names === lastChange.names && Date.now() - lastChange.at < SAME_GESTURE_MS;
    const sliding = repeated && (names in catalogue.sliders || boundaries.includes(names));
    if (sliding) history.replaceState(null, "", address);
    else if (address !== location.pathname + location.search) history.pushState(null, "", address);
    lastChange = { names, at: Date.now() };
    follow();
    app.corrections.changed(before, settings, sliding);
  };

  // Replaces the address, without a step that Back would return to.
  app.amend = function (settings) {
    history.replaceState(null, "", addressOf(settings));
    follow();
  };

  function send(store, value) {
    const text = JSON.stringify(value);
    if (text === (sent[store] ?? "null")) return false;
    sent[store] = text;
    app.store(store, value);
    return true;
  }

  const tab = () => (app.setting("tab") in catalogue.pages ? app.setting("tab") : catalogue.defaults.tab);
  const only = (names) => Object.fromEntries(Object.entries(read()).filter(([name]) => names.includes(name)));

  // Only the open tab's work runs; the others' is cancelled.
  function feedPages() {
    for (const [name, page] of Object.entries(catalogue.pages)) {
      const base = page.shares.includes("record") ? shown : page.shares.includes("result") ? (shown ?? {}) : {};
      if (page.source) send(page.source, name === tab() && base ? { ...base, ...only(page.inputs) } : null);
    }
  }

  function showTab() {
    const page = catalogue.pages[tab()];
    send("view", only(page.views));
    if (!send("tab", tab())) return;
    controls = sharedControls;
    Object.assign(document.body.dataset, { tab: tab(), shares: page.shares.join(" ") });
    document.getElementById("help").hash = tab();
    for (const button of document.querySelectorAll(".page-tab")) {
      button.ariaCurrent = button.dataset.value === tab() ? "page" : null;
    }
  }

  function follow() {
    const request = only(["v", ...catalogue.requested]);
    if (request.v === catalogue.version) delete request.v;
    send("record", app.setting("record"));
    send("overlay", only(catalogue.overlay));
    send("series", only(["record", "cohort"]));
    showTab();
    showControls();
    app.showPlace();
    feedPages();
    if (send("request", request) && !document.getElementById("notice").hidden) app.notify("");
  }

  function familyOf(method) {
    const byOperator = (family) => catalogue.operators[family] === app.setting("operator");
    return method.families.find(byOperator) ?? method.families[0];
  }

  function showMethod() {
    const methods = catalogue.methods;
    const method = methodOf(read());
    const family = familyOf(method);
    const options = Object.entries(methods)
      .filter(([, other]) => other.families.includes(family))
      .map(([value, other]) => ({ value, label: other.label }));
    if (displayed.chosenMethod === method && displayed.operatorFamily === family) return;
    Object.assign(displayed, { chosenMethod: method, operatorFamily: family });
    document.body.dataset.family = family;
    app.set("operator-family", { value: family });
    app.set({ control: "method" }, { options });
    app.set("method-help", { children: method.help });
    for (const name of new Set(Object.values(methods).flatMap((other) => Object.keys(other.defaults)))) {
      if (controls.includes(name)) app.set(`field-${name}`, { hidden: !(name in method.defaults) });
    }
  }

  function showViews() {
    const own = only(catalogue.requested);
    document.body.dataset.example = !("record" in own);
    for (const button of document.querySelectorAll("#views button")) {
      const wanted = Object.entries(JSON.parse(button.dataset.settings));
      const same = wanted.length === Object.keys(own).length && wanted.every(([name, value]) => own[name] === value);
      button.ariaCurrent = same ? "true" : null;
    }
  }

  function showControls() {
    document.body.dataset.source = app.setting("beat_source") || resolved.beat_source || "";
    document.body.dataset.target = app.setting("align_on");
    for (const name of SWITCHES) {
      const on = (document.body.dataset[name] = app.setting(name) === "true");
      for (const button of document.querySelectorAll(`.switch[data-name=${name}]`)) button.ariaChecked = on;
    }
    showMethod();
    showViews();
    for (const name of controls) {
      const text = app.setting(name) || spell(resolved[name]);
      // A drop-down empties itself when its value is not in its list.
      if (displayed[name] === text || (name === "record" && !listedRecords.includes(text))) continue;
      displayed[name] = text;
      const slider = catalogue.sliders[name];
      let properties = { value: text };
      if (typeof catalogue.defaults[name] === "boolean") properties = { value: /^(true|1|on)$/i.test(text) };
      if (Array.isArray(catalogue.defaults[name])) properties = { value: text === NOTHING ? [] : text.split(",") };
      if (slider) {
        const value = Number(text) || slider[0];
        displayed[name] = spell(value);
        properties = { value, min: Math.min(slider[0], value), max: Math.max(slider[1], value) };
      }
      app.set({ control: name }, properties);
    }
  }

  // Writes into an earlier release's link those of its defaults that have changed and that it uses.
  function migrateLink() {
    const { v, ...settings } = read();
    if (!Object.hasOwn(catalogue.former, v)) return;
    const { inputs, views } = catalogue.pages[tab()];
    const used = [...Object.keys(methodOf(settings).defaults), ...inputs, ...views];
    const former = Object.entries(catalogue.former[v]).filter(([name]) => used.includes(name));
    if (tab() === "leads") former.push(["leads_view", "averages"]); // then the tab's only view
    // Boundaries were set on the largest family, which is no longer always the default.
    if (catalogue.corrections.average.some((name) => name in settings)) former.push(["family", "1"]);
    history.replaceState(null, "", addressOf({ ...Object.fromEntries(former), ...settings }));
  }

  // The settings that a tab starts from, if the address names none of its own but their name.
  function presetFor(name) {
    const { presets, inputs: [naming, ...others] } = catalogue.pages[name];
    const key = read()[naming] ?? catalogue.former[read().v]?.[naming] ?? Object.keys(presets)[0];
    return Object.hasOwn(presets, key) && !Object.keys(only(others)).length ? { [naming]: key, ...presets[key] } : null;
  }

  app.callbacks.start = function (given, ids) {
    catalogue = app.catalogue = given;
    sharedControls = ids.map((id) => id.control);
    const named = Object.keys(read()).filter((name) => name !== "v").join();
    if (named === "lesson" && read().lesson !== NOTHING) history.replaceState(null, "", addressOf({ ...read(), tab: "lab" }));
    const preset = presetFor(tab());
    if (!location.search) history.replaceState(null, "", addressOf(catalogue.opening));
    else if (preset || !read().v) history.replaceState(null, "", addressOf({ ...preset, ...read() }));
    migrateLink();
    app.store("window", app.randomId());
    addEventListener("popstate", follow);
    app.watchMessages();
    follow();
  };

  app.callbacks.mounted = function (_, ids) {
    controls = ids.map((id) => id.control);
    for (const name of controls) if (!sharedControls.includes(name)) delete displayed[name];
    showControls();
    return window.dash_clientside.no_update;
  };

  app.callbacks.showing = function (result) {
    shown = result;
    const ofBeats = Object.entries(result).filter(([name]) => !catalogue.tuning.includes(name));
    if (!send("segment", Object.fromEntries(ofBeats.sort())) && app.selection()?.range) app.showPlace("selection");
    feedPages();
  };

  app.callbacks.controlsChanged = function () {
    if (!catalogue) return;
    const changes = {};
    for (const { prop_id, value } of window.dash_clientside.callback_context.triggered) {
      const name = JSON.parse(prop_id.replace(/\.value$/, "")).control;
      const text = Array.isArray(value) && !value.length ? NOTHING : spell(value);
      if (!controls.includes(name) || text === displayed[name]) continue;
      displayed[name] = text;
      if (name !== "record" || value) changes[name] = text;
    }
    if ("vary" in changes) changes.values = null;
    if (changes.second) changes.leads_view = "averages";
    if ("bandwidth_rule" in changes) changes.bandwidth_ms = null;
    if (Object.keys(changes).length) app.change(changes);
    else if (displayed.record === "") showControls();
  };

  app.callbacks.familyChosen = function (family) {
    if (family === displayed.operatorFamily) return;
    const fits = (name) => catalogue.methods[name]?.families.includes(family);
    const method = [app.setting("method"), ...Object.keys(catalogue.methods)].find(fits);
    app.change({ method, operator: catalogue.operators[family] ?? null });
  };

  app.callbacks.resolve = function (...values) {
    Object.assign(resolved, ...values);
    if (!catalogue) return;
    showControls();
    if (resolved.fingerprints) app.corrections.resolved(resolved.request, resolved.fingerprints);
  };

  app.callbacks.recordsListed = function (options) {
    listedRecords = options.map((option) => option.value);
    delete displayed.record;
    if (catalogue) showControls();
  };

  const cleared = (names) => Object.fromEntries(names.map((name) => [name, null]));
  const besideCorrections = (names) => names.filter((name) => !app.corrections.names().includes(name));
  app.actions.set = ({ name, value }) => app.change({ [name]: value });
  app.actions.apply = ({ settings }) => app.change(JSON.parse(settings));
  app.actions.view = ({ settings }) => app.change({ ...cleared(besideCorrections(catalogue.requested)), ...JSON.parse(settings) });
  app.actions.tab = ({ value }) => app.change({ tab: value, ...presetFor(value) });
  app.actions.toggle = ({ name }) => app.change({ [name]: app.setting(name) !== "true" });
  app.actions.search = () => app.store("search-request", { ...only(["record", "cohort"]), at: Date.now() });
  app.callbacks.searched = function ({ found, record = catalogue.defaults.record }) {
    if (record !== app.setting("record")) return;
    if (found) app.change({ record: found });
    else app.notify("None of the later records needs review.");
  };

  // For a figure that is saved. A tab that shows no record says for itself what it shows.
  app.caption = function () {
    const { shares, aligned } = catalogue.pages[tab()];
    if (!shares.includes("record")) return resolved[`${tab()}_caption`];
    return `${resolved.caption} ${aligned || `Aligned by ${methodOf(shown).label}.`}`;
  };
  app.actions.unset = ({ name }) => app.change(cleared(name.split(",")));
  app.actions.unedit = () => app.change(cleared(catalogue.corrections.beats));
  app.actions.reset = () => {
    const kept = ["record", ...READING, "tab", ...SWITCHES];
    app.change(cleared(besideCorrections(Object.keys(read())).filter((name) => !kept.includes(name))));
    app.corrections.stay();
  };
  app.useSettings = (settings) => {
    // How the open file is read stays as it is, unless the settings say something about that.
    const says = (name) => !READING.includes(name) || (name in settings && spell(settings[name]) !== spell(catalogue.defaults[name]));
    const names = besideCorrections(catalogue.requested).filter((name) => name !== "record" && says(name));
    app.change(Object.fromEntries(names.map((name) => [name, settings[name] ?? null])));
    app.corrections.offer(settings);
  };
})(window.beatalign);
