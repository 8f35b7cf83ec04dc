// Streams files to the server. dcc.Upload would hold them in the tab's memory, as text.
(function (app) {
  const chooser = Object.assign(document.createElement("input"), {
    type: "file",
    id: "file-chooser",
    multiple: true,
    hidden: true,
  });
  document.body.append(chooser);

  let sending = null;
  app.actions.stopUpload = () => sending?.abort();

  function send(method, path, file, onProgress) {
    return new Promise((resolve, reject) => {
      const request = (sending = new XMLHttpRequest());
      request.open(method, `${path}?name=${encodeURIComponent(file.name)}`);
      request.upload.onprogress = (event) => onProgress(event.loaded);
      request.onload = () =>
        request.status < 300 ? resolve(request.responseText) : reject(new Error(request.responseText));
      request.onerror = () => reject(new Error(`${file.name} did not reach the server. Try again.`));
      request.onabort = () => reject(new Error("The upload was cancelled."));
      request.send(file);
    });
  }

  // A record's files may come one after another. They share a stem, and none comes twice.
  let last = { names: [] };
  const stem = (name) => name.replace(/\.[^.]*$/, "");
  const completesLast = (names) =>
    app.setting("record") === `upload:${last.batch}/0` &&
    [...names, ...last.names].some((name) => /\.hea$/i.test(name)) &&
    names.every((name) => !last.names.includes(name) && last.names.map(stem).includes(stem(name)));

  async function uploadRecords(files, setting) {
    const names = files.map((file) => file.name);
    const joining = setting === "record" && completesLast(names);
    const batch = joining ? last.batch : app.randomId();
    const total = files.reduce((sum, file) => sum + file.size, 0) || 1;
    if (total > app.catalogue.upload.bytes) throw new Error(app.catalogue.upload.refusal);
    let sent = 0;
    const show = (loaded) => app.set("upload-bar", { value: (100 * (sent + loaded)) / total });
    app.set("upload-progress", { hidden: false });
    try {
      for (const file of files) {
        await send("PUT", `upload/${batch}`, file, show);
        sent += file.size;
      }
    } finally {
      app.set("upload-progress", { hidden: true });
    }
    last = { batch, names: joining ? [...last.names, ...names] : names };
    app.store("uploaded", `${batch} ${last.names.length}`);
    if (joining) {
      app.actions.close();
      return document.getElementById("analysis-retry").click();
    }
    app.change({ [setting]: setting === "cohort" ? `upload:${batch}` : `upload:${batch}/0` });
  }

  async function upload(files, setting) {
    setting ??= app.setting("tab") === "cohort" ? "cohort" : "record";
    const isSettings = (file) => /\.json$/i.test(file.name);
    const records = files.filter((file) => !isSettings(file) && !file.name.startsWith("."));
    try {
      if (records.length) await uploadRecords(records, setting);
      for (const file of files.filter(isSettings)) {
        const answer = JSON.parse(await send("POST", "settings", file, () => {}));
        if (answer.error) throw new Error(answer.error);
        app.useSettings(answer);
      }
    } catch (error) {
      app.notify(error.message);
    }
  }

  app.actions.deleteUploads = async function () {
    const answer = await fetch("upload", { method: "DELETE" }).catch(() => null);
    if (!answer?.ok) return app.notify("The server did not answer, so nothing was deleted.");
    const using = ["record", "cohort", "place", "second"].filter((name) => app.setting(name).startsWith("upload:"));
    app.change(Object.fromEntries(using.map((name) => [name, null])));
    app.store("uploaded", Date.now());
    app.notify("Your uploads are deleted.");
  };

  let chosenFor;
  app.actions.upload = ({ setting }) => {
    chosenFor = setting;
    chooser.click();
  };
  chooser.addEventListener("change", () => {
    const files = [...chooser.files];
    chooser.value = ""; // or choosing the same file again would fire nothing
    upload(files, chosenFor);
    chosenFor = undefined;
  });

  const holdsFiles = (event) => event.dataTransfer.types.includes("Files");
  const showDropZone = (shown) => document.body.classList.toggle("dropping", shown);
  document.addEventListener("dragover", (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    showDropZone(true);
  });
  document.addEventListener("dragleave", (event) => event.relatedTarget || showDropZone(false));
  document.addEventListener("drop", (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    showDropZone(false);
    upload([...event.dataTransfer.files]);
  });
})(window.beatalign);
