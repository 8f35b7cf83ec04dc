// Keeps a reviewer's corrections in this browser, under the fingerprint of their record.
//
// The address holds those in use. They are stored when they change or arrive in a link, and leave
// the store only when the user takes them back: Back, a reset or another record merely hides them.
// Boundaries belong to one average, so they are stored with the settings that chose its beats.
(function (app) {
  const VERSION = 1;
  const LISTS = ["edits", "dropped", "restored"];
  const CHOICE_OF_BEATS = ["family", "start_s", "stop_s", "beat_source"];
  const OPPOSITE = { dropped: "restored", restored: "dropped" };

  let open = null; // the record on screen: its identity in the address, and its fingerprints
  let chosen = false; // whether the user chose the record here, and did not come by a link
  let offered = null; // an uploaded settings file's corrections, until their record is known
  let announced = {}; // those that the notice offers to discard

  const ofBeats = () => app.catalogue.corrections.beats;
  const ofAverage = () => app.catalogue.corrections.average;
  const spell = (value) => String(value ?? "");
  const items = (text) => spell(text).split(",").filter(Boolean);
  const identity = (settings) => JSON.stringify(["record", ...app.READING].map((name) => settings[name] ?? null));
  const average = (settings) => JSON.stringify(picked(settings, CHOICE_OF_BEATS));
  const isOpen = (settings) => open?.identity === identity(settings);
  const picked = (settings, names) => Object.fromEntries(names.filter((name) => spell(settings[name])).map((name) => [name, spell(settings[name])]));
  const inUse = () => picked(app.address(), app.corrections.names());

  // A list of edits may hold one edit twice, so each item of `taken` removes one.
  function without(list, taken) {
    const left = items(list);
    for (const item of items(taken)) if (left.includes(item)) left.splice(left.lastIndexOf(item), 1);
    return left.join();
  }

  // Both sets of corrections. Where they disagree, the second wins.
  function joined(first, second) {
    const both = { ...first, ...second };
    for (const name of LISTS) {
      const kept = without(first[name], second[OPPOSITE[name]]);
      both[name] = [...items(kept), ...items(without(second[name], kept))].join();
    }
    return picked(both, Object.keys(both));
  }

  // What the first set holds and the second lacks.
  function beyond(first, second) {
    const left = (name) => (LISTS.includes(name) ? without(first[name], second[name]) : first[name] === second[name] ? "" : first[name]);
    const all = Object.fromEntries(Object.keys(first).map((name) => [name, left(name)]));
    return picked(all, Object.keys(all));
  }

  const key = () => `beatalign-corrections-v${VERSION}-${open.fingerprints[0]}`;

  function load() {
    try {
      return { beats: {}, averages: {}, ...JSON.parse(localStorage.getItem(key())) };
    } catch {
      return { beats: {}, averages: {} };
    }
  }

  // Reads the store anew, since another tab may have added to it.
  function save(settings, removed = {}) {
    const { beats, averages } = load();
    const updated = (stored, names) => joined(beyond(stored ?? {}, picked(removed, names)), picked(settings, names));
    const boundaries = updated(averages[average(settings)], ofAverage());
    delete averages[average(settings)]; // so that the one in use stands last
    if (Object.keys(boundaries).length) averages[average(settings)] = boundaries;
    const whole = { beats: updated(beats, ofBeats()), averages };
    const any = Object.keys({ ...whole.beats, ...averages }).length > 0;
    try {
      if (any) localStorage.setItem(key(), JSON.stringify(whole));
      else localStorage.removeItem(key());
    } catch {
      if (any) app.notify("This browser cannot keep your corrections. Export the settings to keep them.");
    }
  }

  function announce(corrections, verb) {
    const count = (names) => names.reduce((sum, name) => sum + items(corrections[name]).length, 0);
    const [edits, boundaries] = [count(ofBeats()), count(ofAverage())];
    const parts = [edits && `${edits} ${edits > 1 ? "edits" : "edit"}`, boundaries && `${boundaries} adjusted ${boundaries > 1 ? "boundaries" : "boundary"}`];
    announced = corrections;
    if (edits || boundaries) app.notify(`Your corrections to this record ${verb}: ${parts.filter(Boolean).join(" and ")}.`, { discard: true });
  }

  // Adds to the address what is stored for it. `choice` changes which beats are averaged first.
  function bringBack(names, choice = {}) {
    const { beats, averages } = load();
    const settings = { ...app.address(), ...choice };
    const all = joined(picked({ ...beats, ...averages[average(settings)] }, names), picked(settings, names));
    const added = beyond(all, settings);
    if (!Object.keys(added).length) return;
    app.amend({ ...settings, ...all });
    announce(added, "are back");
  }

  function takeOffered() {
    if (!offered || !isOpen(app.address())) return;
    const { fingerprint, corrections } = offered;
    offered = null;
    const [any, own] = [Object.keys(corrections).length > 0, inUse()];
    if (any && fingerprint && !open.fingerprints.includes(fingerprint)) return app.notify(app.catalogue.corrections.elsewhere);
    app.change(joined(own, corrections));
    if (any && !fingerprint) app.notify(app.catalogue.corrections.unknown);
    else announce(beyond(inUse(), corrections), "stay");
  }

  // Ctrl+Z takes back the last correction to the open record, with any change of family it made.
  const earlier = [];
  let undoing = false;
  function remember(before, after, sameGesture) {
    const names = app.corrections.names();
    const corrected = names.some((name) => spell(before[name]) !== spell(after[name]));
    const own = [...names, ...CHOICE_OF_BEATS];
    if (identity(before) !== identity(after)) earlier.length = 0;
    else if (corrected && !undoing && !sameGesture) earlier.push(Object.fromEntries(own.map((name) => [name, before[name] ?? null])));
  }
  document.addEventListener("keydown", (event) => {
    const wanted = (event.ctrlKey || event.metaKey) && !event.shiftKey && event.key.toLowerCase() === "z";
    if (!wanted || event.target.matches("input:not([type=radio], [type=checkbox]), textarea") || !earlier.length) return;
    event.preventDefault();
    undoing = true;
    app.change(earlier.pop());
    undoing = false;
  });

  app.corrections = {
    names: () => [...ofBeats(), ...ofAverage()],

    // The user has changed the address from `before` to `after`.
    changed(before, after, sameGesture) {
      chosen = !isOpen(after);
      const same = !chosen && isOpen(before) && average(before) === average(after);
      remember(before, after, sameGesture);
      if (chosen) return;
      const names = same ? this.names() : isOpen(before) ? ofBeats() : [];
      save(after, beyond(picked(before, names), after));
      if (!same) bringBack(isOpen(before) ? ofAverage() : this.names());
    },

    // A result has come for `request`, whose record has these fingerprints.
    resolved(request, fingerprints) {
      const settings = app.address();
      if (identity(request) !== identity(settings)) return;
      if (!isOpen(settings) || open.fingerprints[0] !== fingerprints[0]) {
        open = { identity: identity(settings), fingerprints };
        // A record that was just chosen opens on the beats whose boundaries were last adjusted.
        const last = chosen && average(settings) === average({}) && Object.keys(load().averages).pop();
        chosen = false;
        bringBack(this.names(), last ? JSON.parse(last) : {});
        save(app.address());
      }
      takeOffered();
    },

    stay: () => announce(inUse(), "stay"),

    // Those of an uploaded settings file.
    offer(settings) {
      offered = { fingerprint: settings.fingerprint, corrections: picked(settings, this.names()) };
      takeOffered();
    },
  };

  app.actions.discard = function () {
    const left = beyond(inUse(), announced);
    app.change(Object.fromEntries(Object.keys(announced).map((name) => [name, left[name] ?? null])));
    app.notify("");
  };
})(window.beatalign);
