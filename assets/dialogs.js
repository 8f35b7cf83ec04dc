// The PhysioNet picker, the Python script, the label table, and how a file is read.
(function (app) {
  const element = (id) => document.getElementById(id);
  const closeAll = () => document.querySelectorAll("dialog[open]").forEach((dialog) => dialog.close());

  app.actions.close = closeAll;

  // Nothing is asked of PhysioNet until a database is chosen.
  app.actions.physionet = () => element("picker").showModal();
  app.actions.browse = ({ place }) => app.store("browse-request", { place });
  app.callbacks.browse = () => {
    const { value } = window.dash_clientside.callback_context.triggered[0];
    if (!value) return;
    app.set("entry-search", { value: "" });
    app.actions.browse({ place: value });
  };

  app.actions.openRecord = ({ record }) => {
    closeAll();
    app.change({ record });
  };

  app.actions.askScript = () => app.store("script-asked", { ...app.address(), ticket: app.randomId() });
  app.callbacks.showScript = function ({ text, place }) {
    element("script-text").textContent = text;
    element("script-place").textContent = place;
    element("script-dialog").showModal();
    app.actions.copyScript();
  };
  // Where the browser keeps the clipboard closed, the text is left selected for Ctrl+C.
  app.actions.copyScript = async function () {
    element("script-copy").textContent = "Copied";
    try {
      await navigator.clipboard.writeText(element("script-text").textContent);
    } catch {
      getSelection().selectAllChildren(element("script-text"));
      element("script-copy").textContent = document.execCommand("copy") ? "Copied" : "Copy";
    }
  };

  app.actions.editLabels = () => element("label-editor").showModal();
  app.actions.useLabels = function () {
    const edits = JSON.parse(app.setting("labels") || "{}");
    for (const row of document.querySelectorAll("#label-table tbody tr")) {
      const [label, subject] = [...row.querySelectorAll("input")].map((field) => field.value);
      if (label !== row.dataset.label || subject !== row.dataset.subject) edits[row.dataset.reference] = [label, subject];
    }
    closeAll();
    app.change({ labels: Object.keys(edits).length ? JSON.stringify(edits) : null });
  };

  // The choices are a draft, tried on the server at each change, until the file is opened.
  let draft = {};
  const offered = new Set();
  const tryDraft = () => app.store("ask-request", { record: app.setting("record"), ...draft });

  app.actions.showReading = function () {
    if (element("ask").open) return;
    draft = Object.fromEntries(app.READING.map((name) => [name, app.setting(name) || null]));
    for (const name of ["fs", "unit", "layout"]) app.set(`ask-${name}`, { value: draft[name] ?? "" });
    app.set("ask-overrule", { value: /^(true|1|on)$/i.test(draft.overrule) });
    for (const part of ["columns", "preview"]) app.set(`ask-${part}`, { children: null });
    app.set("ask-text", { children: "Reading…" });
    tryDraft();
    element("ask").showModal();
  };

  app.callbacks.ask = function (status) {
    if (status?.ask) app.actions.showReading();
  };

  app.callbacks.doubt = function (record) {
    if (record !== app.setting("record") || offered.has(record)) return;
    offered.add(record);
    app.actions.showReading();
  };

  // Naming one ECG column would demote the others, so those that show as ECG are named with it.
  function withRole(changed) {
    const roles = Object.fromEntries((draft.roles ?? "").split(",").filter(Boolean).map((item) => item.split("=")));
    const role = changed.querySelector("select").value;
    for (const { dataset } of document.querySelectorAll(".ask-column")) {
      if (role === "ecg" && dataset.role === "ecg") roles[dataset.number] = "ecg";
      if (["time", "channel"].includes(role) && roles[dataset.number] === role) delete roles[dataset.number];
    }
    roles[changed.dataset.number] = role;
    return Object.entries(roles).map((pair) => pair.join("=")).join();
  }

  function readFields() {
    for (const name of ["fs", "unit"]) draft[name] = element(`ask-${name}`).value.trim() || null;
    draft.overrule = element("ask-overrule").checked && Boolean(draft.fs || draft.unit);
  }

  document.addEventListener("change", ({ target }) => {
    if (!target.closest("#ask")) return;
    const column = target.closest(".ask-column");
    if (column) draft.roles = withRole(column);
    for (const name of ["sheet", "layout"]) {
      if (target.id === `ask-${name}`) Object.assign(draft, { [name]: target.value, roles: null });
    }
    readFields();
    tryDraft();
  });

  app.actions.acceptUnit = function ({ unit, opens }) {
    readFields();
    draft.unit = unit;
    app.set("ask-unit", { value: unit });
    if (opens === "True" || draft.fs) return openFile();
    tryDraft();
    element("ask-fs").focus();
  };

  app.actions.answer = function () {
    readFields();
    openFile();
  };

  function openFile() {
    closeAll();
    const before = location.search;
    app.change(draft);
    // With nothing changed, a file that was refused is tried again, and so asks again.
    if (location.search === before && document.body.classList.contains("outdated")) element("analysis-retry").click();
  }
})(window.beatalign);
