// Streams files to the server. dcc.Upload would hold them in the tab's memory, as text.
(function (app) {
  const chooser = Object.assign(document.createElement("input"), {
    type: "file",
    id: "file-chooser",
    multiple: true,
    hidden: true,
  });
  document.body.append(chooser);

  function send(method, path, file, onProgress) {
    return new Promise((resolve, reject) => {
      const request = new XMLHttpRequest();
      request.open(method, `${path}?name=${encodeURIComponent(file.name)}`);
      request.upload.onprogress = (event) => onProgress(event.loaded);
      request.onload = () =>
        request.status < 300 ? resolve(request.responseText) : reject(new Error(request.responseText));
      request.onerror = () => reject(new Error(`${file.name} did not reach the server. Try again.`));
      request.send(file);
    });
  }

  async function uploadRecords(files) {
    const batch = app.randomId();
    const total = files.reduce((sum, file) => sum + file.size, 0) || 1;
    let sent = 0;
    for (const file of files) {
      const show = (loaded) => app.notify(`Uploading: ${Math.floor((100 * (sent + loaded)) / total)}%`);
      await send("PUT", `upload/${batch}`, file, show);
      sent += file.size;
    }
    app.store("uploaded", batch);
    app.change({ record: `upload:${batch}/0` });
  }

  async function upload(files) {
    const isSettings = (file) => /\.json$/i.test(file.name);
    const records = files.filter((file) => !isSettings(file));
    try {
      if (records.length) await uploadRecords(records);
      for (const file of files.filter(isSettings)) {
        const answer = JSON.parse(await send("POST", "settings", file, () => {}));
        if (answer.error) throw new Error(answer.error);
        app.useSettings(answer);
      }
    } catch (error) {
      app.notify(error.message);
    }
  }

  app.actions.upload = () => chooser.click();
  chooser.addEventListener("change", () => {
    const files = [...chooser.files];
    chooser.value = ""; // or choosing the same file again would fire nothing
    upload(files);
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
