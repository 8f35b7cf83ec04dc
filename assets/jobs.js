// Shows a job's progress or message, and asks the server again while it runs.
(function (app) {
  const ASK_AGAIN_MS = 50;
  const NO_ANSWER_MS = 15000;
  const timers = {};
  const quiet = {}; // every change of a component costs a few milliseconds, so none is repeated

  app.callbacks.follow = function (status, result, tick) {
    const { state, percent = 0, text = "" } = status ?? {};
    const ask = () => app.store(tick, Date.now());
    clearTimeout(timers[tick]);
    if (tick === "analysis-tick") document.body.classList.toggle("outdated", state === "failed");
    if (state === "running") {
      const askAndWatch = () => {
        ask();
        timers[tick] = setTimeout(askAndWatch, NO_ANSWER_MS);
      };
      timers[tick] = setTimeout(askAndWatch, ASK_AGAIN_MS);
    }
    if (state === "done" && quiet[tick]) return window.dash_clientside.no_update;
    quiet[tick] = state === "done";
    const kept = result ? " The figures still show the last result." : "";
    return [state !== "running", percent, text, state !== "failed", state === "failed" ? text + kept : ""];
  };
})(window.beatalign);
