// Says so when the server cannot be reached, and keeps messages from covering the results.
(function (app) {
  const LOST = "The server cannot be reached. The figures show the last result. Start it again, then reload.";
  const fetchPlainly = window.fetch;
  let lost = false;

  function reached(now) {
    if (lost === !now) return;
    lost = !now;
    document.body.classList.toggle("unreachable", lost);
    app.notify(lost ? LOST : "");
  }

  window.fetch = async function (...request) {
    try {
      const answer = await fetchPlainly(...request);
      reached(![502, 503, 504].includes(answer.status));
      return answer;
    } catch (error) {
      if (error.name !== "AbortError") reached(false);
      throw error;
    }
  };

  app.watchMessages = function () {
    const messages = document.getElementById("messages");
    const keepClear = () => document.body.style.setProperty("--messages", `${messages.offsetHeight}px`);
    new ResizeObserver(keepClear).observe(messages);
  };
})(window.beatalign);
