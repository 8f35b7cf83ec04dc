// Buttons that need no server: each names its action in `data-action`.
(function (app) {
  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-action]");
    if (button) app.actions[button.dataset.action](button.dataset);
  });

  // Dash takes the number typed beside a slider only when the field is left.
  document.addEventListener("keydown", ({ key, target }) => {
    if (key !== "Enter" || !target.matches(".dash-range-slider-input")) return;
    target.blur();
    target.focus();
  });

  app.actions.press = ({ button }) => document.getElementById(button).click();
  app.actions.hide = ({ message }) => app.set(message, { hidden: true });
  app.actions.dismiss = () => app.notify("");

  app.actions.copyLink = () => app.copy(location.href, "The link to this view is copied.");
})(window.beatalign);
