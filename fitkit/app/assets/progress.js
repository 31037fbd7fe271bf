// The bar that shows long work, and its Cancel button.
import { byId } from "./dom.js";

// Work that is done sooner than this, in milliseconds, shows nothing.
const PATIENCE = 400;
const jobs = new Set();

function timeLeft(seconds) {
  if (seconds === null) return "";
  if (seconds < 1.5) return ", about a second left";
  return `, about ${seconds < 90 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`} left`;
}

function draw() {
  const job = [...jobs].findLast(({ isLong }) => isLong);
  byId("working").hidden = !job;
  if (!job) return;
  byId("working-text").textContent = `${job.doing}${job.count ?? "…"}`;
  if (job.share) byId("progress").value = job.share;
  else byId("progress").removeAttribute("value");
}

export function track(doing, cancel) {
  const job = { doing, cancel };
  const update = (news) => {
    Object.assign(job, news);
    draw();
  };
  jobs.add(job);
  const timer = setTimeout(() => update({ isLong: true }), PATIENCE);
  return {
    report: ({ what, done, total, secondsLeft }) => update({
      doing: what, share: done / total,
      count: total > 1 ? `: ${done.toLocaleString("en")} of ${total.toLocaleString("en")}${timeLeft(secondsLeft)}` : null,
    }),
    end() {
      clearTimeout(timer);
      jobs.delete(job);
      draw();
    },
  };
}

const cancelAll = () => jobs.forEach((job) => job.cancel());
byId("cancel").addEventListener("click", cancelAll);
addEventListener("keydown", (event) => event.key === "Escape" && !byId("working").hidden && cancelAll());
