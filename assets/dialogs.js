// The PhysioNet picker, the label table, and the question that a file without a rate or a unit raises.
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

  app.callbacks.ask = function (status) {
    if (!status?.needs) return;
    app.set("ask-text", { children: status.text });
    for (const name of ["fs", "unit"]) app.set(`ask-${name}-field`, { hidden: !status.needs.includes(name) });
    element("ask").showModal();
  };

  app.actions.answer = function () {
    const fields = [element("ask-fs"), element("ask-unit")].filter((field) => field.checkVisibility());
    const empty = fields.find((field) => !field.value);
    if (empty) return empty.focus();
    closeAll();
    app.change(Object.fromEntries(fields.map((field) => [field.id.replace("ask-", ""), field.value])));
  };
})(window.beatalign);
