/* Uploads dropped or chosen files, each in a request of its own, so that a bad one costs the others nothing.
 * When all are through, the event "uploaded" on the body lets forms and lists redraw themselves.
 */
(() => {
  "use strict";

  const form = document.getElementById("upload");
  if (!form) return;

  const AT_ONCE = 2;
  const picker = form.querySelector("input[type=file]");
  const transfers = form.querySelector(".transfers");
  const list = transfers.querySelector("ul");
  const waiting = [];
  let active = 0;
  let stored = []; // the ids of this batch

  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const counted = (count) => `${count} file${count === 1 ? "" : "s"}`;

  function add(files) {
    for (const file of files) {
      const row = element("li");
      row.append(element("b", { textContent: file.name }), element("progress", { max: 1, value: 0 }));
      list.append(row);
      waiting.push({ file, row });
    }
    Object.assign(transfers, { hidden: !list.children.length, open: true });
    advance();
  }

  function advance() {
    while (active < AT_ONCE && waiting.length) {
      active++;
      send(waiting.shift()).finally(() => { active--; advance(); });
    }
    const done = list.querySelectorAll(".done").length, refused = list.querySelectorAll(".refused").length;
    transfers.querySelector("summary").textContent = active
      ? `Uploading: ${done + refused} of ${counted(list.children.length)}`
      : `${counted(done)} uploaded${refused ? `, ${refused} refused` : ""}`;
    if (active) return;
    transfers.open = Boolean(list.querySelector(".refused, [data-warned]"));
    if (stored.length) document.body.dispatchEvent(new CustomEvent("uploaded", { detail: { files: stored } }));
    stored = [];
  }

  function refuse(row, cause) {
    row.className = "refused";
    row.lastChild.replaceWith(element("span", { className: "cause", role: "alert", textContent: cause }));
    list.prepend(row);
  }

  async function send({ file, row }) {
    const limit = Number(form.dataset.limit);
    if (file.size > limit) return refuse(row, `It is larger than the limit of ${limit / 2 ** 20} MiB.`);
    const bar = row.lastChild, request = new XMLHttpRequest(), body = new FormData();
    body.append("file", file);
    request.upload.onprogress = (event) => { bar.value = event.loaded / event.total; };
    request.upload.onload = () => bar.removeAttribute("value"); // indeterminate while the server reads it
    request.open("POST", form.action);
    request.responseType = "document";
    request.setRequestHeader("X-CSRFToken", form.elements.csrfmiddlewaretoken.value);
    await new Promise((resume) => { request.onloadend = resume; request.send(body); });

    const answer = request.response?.querySelector("li.done, li.refused");
    if (!answer) return refuse(row, explain(request));
    row.replaceWith(answer);
    if (answer.dataset.file) stored.push(answer.dataset.file);
    else list.prepend(answer);
  }

  function explain({ status }) {
    if (!status) return "The upload was interrupted, or the file cannot be read. Drop it again.";
    if (status === 200 || status === 403) return "You are no longer logged in. Reload the page and drop it again.";
    return status === 413 ? "It is larger than the server accepts." : `The server failed (HTTP ${status}). Drop it again.`;
  }

  async function filesOf(entry) {
    if (entry.isFile) return [await new Promise((resolve, reject) => entry.file(resolve, reject))];
    const reader = entry.createReader(), files = [];
    for (;;) {
      const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
      if (!entries.length) return files;
      for (const child of entries) if (!child.name.startsWith(".")) files.push(...(await filesOf(child)));
    }
  }

  picker.addEventListener("change", () => { add([...picker.files]); picker.value = ""; });

  // The whole page takes drops: one that missed the zone would make the browser leave for the file.
  const carriesFiles = (event) => event.dataTransfer.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    form.classList.add("over");
  });
  document.addEventListener("dragleave", (event) => event.relatedTarget || form.classList.remove("over"));
  document.addEventListener("drop", async (event) => {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    form.classList.remove("over");
    const found = [...event.dataTransfer.items].filter((item) => item.kind === "file").map((item) => {
      const entry = item.webkitGetAsEntry(), file = item.getAsFile();
      return entry?.isDirectory ? filesOf(entry).catch(() => [file]) : [file];
    });
    add((await Promise.all(found)).flat());
  });

  document.addEventListener("htmx:configRequest", ({ detail }) => {
    if (detail.triggeringEvent?.type === "uploaded" && detail.elt.hasAttribute("data-takes-uploads")) {
      detail.parameters.uploaded = detail.triggeringEvent.detail.files;
    }
  });
  addEventListener("beforeunload", (event) => { if (active) event.preventDefault(); });
})();
