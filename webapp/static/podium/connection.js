/* Says so when a live page has lost the server, since it would otherwise look like a job that hangs. */
(() => {
  "use strict";

  const notice = document.getElementById("connection");
  const say = (text) => Object.assign(notice, { textContent: text, hidden: !text });

  document.addEventListener("htmx:sendError", () => say("Podium does not answer. Unfinished jobs go on when it is started again."));
  document.addEventListener("htmx:responseError", (event) => say(`This page could not be updated (HTTP ${event.detail.xhr.status}). Reload it.`));
  document.addEventListener("htmx:afterRequest", (event) => event.detail.successful && say(""));
})();
