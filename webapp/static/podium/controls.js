/* Small conveniences for plain forms. Each page works without them. */
(() => {
  "use strict";

  document.addEventListener("click", (event) => {
    const question = event.target.closest("[data-confirm]")?.dataset.confirm;
    if (question && !confirm(question)) event.preventDefault();
  });

  document.addEventListener("change", ({ target }) => {
    if (target.matches("[data-submits] select")) target.form.requestSubmit();
    if (target.dataset.ticks) {
      for (const box of target.form.querySelectorAll(`[name="${target.dataset.ticks}"]`)) box.checked = target.checked;
    }
  });
})();
