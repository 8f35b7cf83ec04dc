// Names the parts of Dash's sliders after their field, which Dash has no property for.
(function () {
  const UNNAMED = ".field :is([role=slider], .dash-range-slider-input):not([aria-label])";
  let pending = false;

  function label() {
    pending = false;
    for (const part of document.querySelectorAll(UNNAMED)) {
      part.ariaLabel = part.closest(".field").querySelector("label").textContent;
    }
    // A drop-down's hidden input would be a second, silent stop for the Tab key.
    for (const input of document.querySelectorAll(".dash-dropdown-focus-target[tabindex='0']")) {
      input.tabIndex = -1;
    }
  }

  new MutationObserver(() => {
    if (!pending) requestAnimationFrame(label);
    pending = true;
  }).observe(document.body, { childList: true, subtree: true });
})();
