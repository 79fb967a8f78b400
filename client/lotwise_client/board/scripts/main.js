// Chooses the page by the address: #plan=ID, or else the first page, where #open=NAME opens an offered problem.

import { fontOf } from "../../report/scripts/pen.js";
import { unfoldForPrinting } from "../../report/scripts/print.js";
import { cancelWork, showBar, showFailure } from "./bar.js";
import { byId } from "./forms.js";
import { showHome } from "./home.js";
import { closePanel } from "./panel.js";
import { showPlan } from "./plan.js";
import { clearPage } from "./report.js";
import { watchServer } from "./server.js";

let visit = null;

function navigate() {
  const address = new URLSearchParams(location.hash.slice(1));
  const [id, wanted] = [address.get("plan"), address.get("open")];
  const isFirst = !visit;
  visit?.abort();
  visit = new AbortController();
  cancelWork();
  closePanel();
  showBar();
  const page = byId(id ? "plan" : "home");
  if (page.hidden) {
    clearPage(); // from one plan to the next, the chart stays and keeps its view
    byId(id ? "home" : "plan").hidden = true;
    page.hidden = false;
    if (!isFirst) page.querySelector("h1").focus();
  }
  if (wanted) history.replaceState(null, "", "#"); // so that going back shows the plans
  (id ? showPlan(id, visit.signal) : showHome(wanted, visit.signal)).catch((error) => showFailure(error, "This page cannot be shown."));
}

// A file that misses its area must not replace the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
unfoldForPrinting();
await Promise.allSettled([document.fonts.load(fontOf(12))]); // a canvas does not wait for its font
addEventListener("hashchange", navigate);
navigate();
watchServer();
