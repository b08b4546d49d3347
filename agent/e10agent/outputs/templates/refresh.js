"use strict";
const EVERY_MS = 10000;
const TIMEOUT_MS = 30000;
let busy = false;

// Swaps in the new content, and keeps the reader's focus and sideways scroll.
function replace(old, fresh) {
  if (old.innerHTML === fresh.innerHTML) return;
  const focused = old.contains(document.activeElement) && document.activeElement.getAttribute("href");
  const scrolls = [...old.querySelectorAll(".scroll")].map((box) => box.scrollLeft);
  old.replaceWith(fresh);
  fresh.querySelectorAll(".scroll").forEach((box, index) => (box.scrollLeft = scrolls[index] || 0));
  [...fresh.querySelectorAll("a")].find((link) => link.getAttribute("href") === focused)?.focus({ preventScroll: true });
}

async function refresh() {
  if (busy || document.hidden) return;
  busy = true;
  try {
    // Leave out any user name and password, because fetch refuses an address that has them.
    const address = location.origin + location.pathname + location.search;
    const answer = await fetch(address, { cache: "no-store", signal: AbortSignal.timeout(TIMEOUT_MS) });
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    if (!page.getElementById("clock")) throw new Error("not the agent's page");
    const pairs = [...document.querySelectorAll("[data-live]")].map((old) => [old, page.getElementById(old.id)]);
    if (pairs.some(([, fresh]) => !fresh)) return location.reload();
    // Do not replace the page while text is selected. The clock then still shows the time of the old content.
    if (getSelection().isCollapsed) {
      pairs.forEach(([old, fresh]) => replace(old, fresh));
      document.title = page.title;
    }
    document.getElementById("stale").hidden = true;
  } catch {
    document.getElementById("stale").hidden = false;
  } finally {
    busy = false;
  }
}

setInterval(refresh, EVERY_MS);
document.addEventListener("visibilitychange", refresh);
