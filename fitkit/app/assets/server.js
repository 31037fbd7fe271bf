// Asking the server. Each kind of request keeps its last answer, and a new one ends the old.
import { track } from "./progress.js";

// `ways` are what the user can do about it: pairs of a text and its action.
export class Problem extends Error {
  constructor({ message, choices = {}, ways = [] }) {
    super(message);
    Object.assign(this, { choices, ways });
  }
}

export const unlessProblem = (answer) => answer.catch((error) => {
  if (!(error instanceof Problem)) throw error;
  return null;
});

const GONE = "fitkit is not answering. If its window was closed, run “fitkit app” again, and pick this analysis from the recent ones.";
const latest = new Map();

// Rejects with "replaced" if a newer request took its place, and with "cancelled" on Cancel.
export function ask(action, request, doing, kind = action) {
  const body = JSON.stringify(request);
  if (latest.get(kind)?.body === body) return latest.get(kind).answer;
  latest.get(kind)?.controller.abort("replaced");
  const entry = { body, controller: new AbortController() };
  entry.answer = post(`do/${action}`, body, entry.controller, doing);
  entry.answer.catch(() => latest.get(kind) === entry && latest.delete(kind));
  latest.set(kind, entry);
  return entry.answer;
}

// Quick work that is neither remembered nor cancelled.
export const send = (action, request) => post(`do/${action}`, JSON.stringify(request), new AbortController());

export function upload(file) {
  const address = `upload?name=${encodeURIComponent(file.name.toWellFormed?.() ?? file.name)}`;
  return post(address, file, new AbortController(), `Opening ${file.name}`);
}

async function post(address, body, controller, doing) {
  const job = doing && track(doing, () => controller.abort("cancelled"));
  try {
    const response = await fetch(address, { method: "POST", body, signal: controller.signal });
    if (!response.ok) throw new Problem({ message: await response.text() });
    let last = {};
    for await (last of messagesOf(response)) if (last.progress) job?.report(last.progress);
    if ("result" in last) return last.result;
    throw new Problem(last.error ?? { message: GONE });
  } catch (error) {
    if (controller.signal.aborted) throw controller.signal.reason;
    throw error instanceof Problem ? error : new Problem({ message: GONE });
  } finally {
    job?.end();
  }
}

async function* messagesOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let piece; !(piece = await reader.read()).done;) {
    const lines = piece.value.split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop();
    yield* lines.map((line) => JSON.parse(line));
  }
  if (unfinished) yield JSON.parse(unfinished);
}
