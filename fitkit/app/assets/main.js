// Shows the step that the address names, whenever it or the state changes.
import { byId, isTyping } from "./dom.js";
import { askStart, download, onDownload, onDrop, saveAnalysis } from "./files.js";
import { attempt, clearOldNotice, clearProblem, showProblem } from "./problems.js";
import { askReading } from "./request.js";
import * as check from "./step-check.js";
import * as compare from "./step-compare.js";
import * as drop from "./step-drop.js";
import * as label from "./step-label.js";
import { canRedo, canUndo, changes, redo, restoreTab, state, undo } from "./store.js";

const STEPS = new Map(Object.entries({ drop, label, check, compare }));
let step = "drop";
let latest;

function showStep(name, hasData) {
  const isNew = name !== step;
  step = name;
  if (location.hash !== `#${step}`) history.replaceState(null, "", `#${step}`);
  for (const link of document.querySelectorAll("nav a")) {
    const other = link.hash.slice(1);
    link.ariaCurrent = other === step ? "step" : null;
    link.ariaDisabled = other !== "drop" && !hasData ? "true" : null;
    byId(`step-${other}`).hidden = other !== step;
  }
  if (isNew) byId(`${step}-title`).focus();
}

async function refresh() {
  const mine = latest = Symbol();
  const isCurrent = () => latest === mine;
  document.body.ariaBusy = "true";
  byId("undo").disabled = !canUndo();
  byId("redo").disabled = !canRedo();
  byId("save").disabled = !state.inputs;
  clearProblem();
  clearOldNotice();
  const reading = state.inputs && await askReading().catch((error) => {
    if (isCurrent()) showProblem(error, { ofState: true, ofReading: true });
    return null;
  });
  if (!isCurrent()) return;
  const wanted = location.hash.slice(1);
  showStep(reading && STEPS.has(wanted) ? wanted : "drop", Boolean(reading));
  byId("origin").textContent = reading?.origin ?? "";
  const section = byId(`step-${step}`);
  section.classList.add("stale");
  try {
    await STEPS.get(step).show(reading, isCurrent);
    if (isCurrent()) section.classList.remove("stale");
  } catch (error) {
    if (!isCurrent()) return;
    // With the answer on view, only its figure is missing.
    if (section.classList.contains("stale")) STEPS.get(step).showFailure?.();
    showProblem(error, { ofState: true });
  }
  if (isCurrent()) document.body.ariaBusy = null;
}

// What is dropped or pasted on the plate is its layout. Anywhere else it is new data.
async function takeFiles(files) {
  if (!STEPS.get(step).takeFiles) location.hash = "drop";
  await (STEPS.get(step).takeFiles ?? drop.takeFiles)(files);
}

onDrop(takeFiles);
addEventListener("paste", attempt((event) => {
  // Excel offers a picture of the cells as well as their text.
  const text = event.clipboardData.getData("text/plain");
  if (!STEPS.get(step).takeFiles || (isTyping(event) && !STEPS.get(step).takesCellsIn?.(event.target, text))) return;
  event.preventDefault();
  const files = [...event.clipboardData.files];
  const isCells = /[\t\n]/.test(text) || !files.length;
  return isCells ? text && STEPS.get(step).takeCells(text, event.target) : takeFiles(files);
}));

for (const button of document.querySelectorAll("[data-download]")) {
  onDownload(button, async () => download(button.dataset.download, await STEPS.get(step).downloadRequest()));
}
onDownload(byId("save"), () => saveAnalysis(state));

byId("undo").addEventListener("click", undo);
byId("redo").addEventListener("click", redo);
addEventListener("keydown", (event) => {
  const key = event.key?.toLowerCase();
  if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || event.target.matches("input, textarea")) return;
  event.preventDefault();
  (key === "y" || event.shiftKey ? redo : undo)();
});

changes.addEventListener("change", refresh);
await restoreTab().catch(showProblem);
addEventListener("hashchange", refresh);
askStart().then(({ keepingFault }) => {
  Object.assign(byId("keeping-fault"), { textContent: keepingFault, hidden: !keepingFault });
  byId("kept").hidden = Boolean(keepingFault);
}, showProblem);
