// The analyses that are kept on this computer.
import { byId, fill, make } from "./dom.js";
import { allKept } from "./history.js";
import { attempt } from "./problems.js";
import { Problem, send } from "./server.js";
import { discard, openId, reopen } from "./store.js";

const FEW = 5;
const WHEN = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
let showsAll = false;

export async function showRecent(keptIn) {
  await allKept();
  const recent = await send("recent", {});
  const showAll = () => {
    showsAll = true;
    fill(byId("recent-list"), recent.map(entry));
  };
  byId("recent").hidden = !recent.length;
  byId("kept-in").textContent = `They are kept, with copies of their files, in ${keptIn}`;
  if (showsAll || recent.length <= FEW) return fill(byId("recent-list"), recent.map(entry));
  fill(byId("recent-list"), recent.slice(0, FEW).map(entry),
    make("li", {}, make("button", { class: "link", click: showAll }, `Show all ${recent.length}`)));
}

function entry({ id, title, changed, edits }) {
  const open = attempt(async () => {
    if (!await reopen(id)) throw new Problem({ message: "That analysis was deleted in another tab." });
  });
  const button = (text, click) => make("button", { class: "link", click }, text);
  const offer = () => fill(ending, button("Delete", confirm));
  // This alone cannot be undone.
  const confirm = () => {
    fill(ending, button("Keep it", offer), button("Delete for good", attempt(() => discard(id))));
    ending.firstChild.focus();
  };
  const ending = make("span", { class: "row" });
  offer();
  const about = [WHEN.format(changed * 1000), edits && `${edits} ${edits === 1 ? "change" : "changes"}`, id === openId() && "open now"];
  return make("li", {}, id === openId() ? make("b", {}, title) : button(title, open),
    make("small", {}, about.filter(Boolean).join(" · ")), ending);
}
