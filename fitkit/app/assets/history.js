// The edits of one analysis, each sent to the server's shelf as soon as it is made.
import { byId, fill, make } from "./dom.js";
import { send } from "./server.js";

const TAB = "fitkit analysis";
const unkept = new Set();
let sending = Promise.resolve();
let shown;

addEventListener("beforeunload", (event) => unkept.size && event.preventDefault());

export const allKept = () => sending;

// Where storage is forbidden, a reload starts from the list of recent analyses.
function inTab(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

function tell(fault) {
  byId("kept").textContent = unkept.size ? (fault ? "Not kept" : "Keeping…") : "Kept";
  if (unkept.size && !fault) return;
  fill(byId("unkept"), fault && make("div", { class: "warning serious" },
    make("p", {}, `Your latest changes are not kept. ${fault.message}`),
    make("button", { click: () => [...unkept].forEach((history) => history.keep()) }, "Try again")));
}

export class History {
  id = crypto.randomUUID();
  // The analyses that were on the page before and after this one.
  earlier = null;
  later = null;
  #edits;
  // The shelf's number for the first edit; the last edit that is not undone; how many the shelf has.
  #first = 0;
  #position = 0;
  #sent = 0;
  #revision = 0;
  #isWaiting = false;

  constructor(edits) {
    this.#edits = edits;
  }

  static async kept(id) {
    await sending;
    const found = await send("reopen", { id });
    if (!found) return null;
    const history = Object.assign(new History(found.edits), { id });
    [history.#first, history.#position] = [found.first, found.position - found.first];
    [history.#sent, history.#revision] = [found.edits.length, found.revision];
    return history;
  }

  static ofTab() {
    const id = inTab((storage) => storage.getItem(TAB));
    return id && History.kept(id);
  }

  static async discard(id) {
    await sending;
    await send("delete", { id });
  }

  // A reload opens the analysis that was on view.
  claimTab() {
    shown = this;
    inTab((storage) => storage.setItem(TAB, this.id));
  }

  get done() {
    return this.#edits.slice(0, this.#position + 1);
  }

  add(edit) {
    this.#edits.splice(++this.#position, Infinity, edit);
    this.#sent = Math.min(this.#sent, this.#position);
    this.later = null;
    this.keep();
  }

  canMove(step) {
    return this.#position + step in this.#edits;
  }

  move(step) {
    if (!this.canMove(step)) return false;
    this.#position += step;
    this.keep();
    return true;
  }

  keep() {
    unkept.add(this);
    tell();
    if (this.#isWaiting) return;
    this.#isWaiting = true;
    sending = sending.then(() => this.#send()).then(tell, tell);
  }

  async #send() {
    this.#isWaiting = false;
    const from = this.#sent;
    this.#sent = this.#edits.length;
    const revision = await send("keep", {
      id: this.id, revision: this.#revision, first: this.#first + from,
      edits: this.#edits.slice(from), position: this.#first + this.#position,
    }).catch((error) => {
      this.#sent = Math.min(this.#sent, from);
      throw error;
    });
    if (revision === null) return this.#branch();
    this.#revision = revision;
    if (!this.#isWaiting) unkept.delete(this);
  }

  // Another tab has changed this analysis, so this tab's becomes one of its own.
  #branch() {
    this.id = crypto.randomUUID();
    this.#first = this.#sent = this.#revision = 0;
    shown.claimTab();
    return this.#send();
  }
}
