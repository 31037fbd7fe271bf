// Files from the user, and files for the user.
import { byId, make } from "./dom.js";
import { attempt } from "./problems.js";
import { ask, Problem, upload } from "./server.js";

export const askStart = () => ask("start", {}, "Starting");

export function pickFiles(multiple, take) {
  const picker = Object.assign(byId("picker"), { multiple, value: "" });
  picker.onchange = attempt(() => picker.files.length && take([...picker.files]));
  picker.click();
}

// Anywhere on the page: the browser would otherwise leave it to show the file.
export function onDrop(take) {
  const showDragging = (is) => document.body.classList.toggle("dragging", is);
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    showDragging(true);
  });
  addEventListener("dragleave", () => showDragging(false));
  addEventListener("drop", attempt((event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    showDragging(false);
    if ([...event.dataTransfer.items].some((item) => item.webkitGetAsEntry?.()?.isDirectory)) {
      throw new Problem({ message: "That is a folder. Open it, and drop the files that it holds." });
    }
    return take([...event.dataTransfer.files]);
  }));
}

export const pastedFile = (text) => new File([text], "pasted.txt");

export async function uploadAll(files) {
  const { mostBytes } = await askStart();
  const uploaded = [];
  for (const file of files) {
    if (file.size > mostBytes) {
      throw new Problem({ message: `${file.name}: the file is over the limit of ${mostBytes / 1e6} MB. Split it.` });
    }
    uploaded.push(await upload(file));
  }
  return uploaded;
}

export const download = async (what, request) => offer(await ask("download", { ...request, what }, "Making the file", `download ${what}`));
export const saveAnalysis = async (document) => offer(await ask("save", { document }, "Saving"));

// One file comes of a double click, and of clicks while it is being made.
export function onDownload(button, action) {
  button.addEventListener("click", attempt(async (event) => {
    if (event.detail > 1 || button.ariaBusy) return;
    button.ariaBusy = "true";
    await action().finally(() => { button.ariaBusy = null; });
  }));
}

function offer({ name, base64 }) {
  const address = URL.createObjectURL(new Blob([Uint8Array.from(atob(base64), (c) => c.charCodeAt(0))]));
  make("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
