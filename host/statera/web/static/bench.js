"use strict";

const POLL_MS = 2000;
const PATIENCE_MS = 20000;
let lastAnswer = new Date();
let lastText = "";

/** Fetch this page anew and show it in place. A page without answers must not look healthy. */
async function refresh() {
  const offline = document.getElementById("offline");
  try {
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (!answer.ok) throw new Error(answer.statusText);
    show(await answer.text());
    lastAnswer = new Date();
    offline.hidden = true;
  } catch {
    offline.querySelector("span").textContent = lastAnswer.toLocaleString();
    offline.hidden = false;
  }
  keepLive();
}

function show(text) {
  if (text === lastText) return;
  lastText = text;
  const fresh = new DOMParser().parseFromString(text, "text/html");
  for (const open of document.querySelectorAll("details[id][open]")) {
    fresh.getElementById(open.id)?.setAttribute("open", "");
  }
  document.title = fresh.title;
  document.getElementById("page").replaceWith(fresh.getElementById("page"));
}

function keepLive() {
  if (document.querySelector("#page[data-live]")) setTimeout(refresh, POLL_MS);
}

keepLive();

for (const zone of document.querySelectorAll(".drop")) {
  zone.addEventListener("dragover", (event) => event.preventDefault());
  zone.addEventListener("drop", (event) => {
    event.preventDefault();
    const [file, ...more] = event.dataTransfer.files;
    if (more.length) complain("Drop one file on each field.");
    else if (file) zone.querySelector("input").files = event.dataTransfer.files;
  });
}

document.querySelector("form[data-limit]")?.addEventListener("submit", (event) => {
  const form = event.target;
  const bytes = [...new FormData(form).values()].reduce((sum, field) => sum + (field.size ?? 0), 0);
  if (bytes > Number(form.dataset.limit)) {
    event.preventDefault();
    complain(form.dataset.tooLarge);
  }
});

function complain(message) {
  Object.assign(document.getElementById("error"), { textContent: message, hidden: false });
}
