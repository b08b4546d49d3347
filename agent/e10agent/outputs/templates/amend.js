// The token goes in a header, which no other site can make a browser send. It is kept only in the form.
const dialog = document.getElementById("amend");
const form = dialog?.querySelector("form");
let failure = null;

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-amend]");
  if (!button) return;
  failure = JSON.parse(button.dataset.amend);
  // Another site could frame the page, and lay its own over the form.
  const framed = window.top !== window.self;
  form.querySelector("fieldset").disabled = framed;
  form.querySelector("[role=alert]").textContent = framed ? "Open this page in a tab of its own to do that." : "";
  form.querySelector("p").textContent = failure.label;
  form.elements.cause.value = failure.cause;
  form.elements.reason.value = failure.reason;
  form.elements.note.value = "";
  dialog.showModal();
});

async function amend() {
  const { cause, reason, note, token } = form.elements;
  const asked = { action: "amend", ...failure.target, note: note.value };
  if (cause.value !== failure.cause) asked.cause = cause.value;
  if (reason.value !== failure.reason.replace(/[\r\n]/g, "")) asked.reason = reason.value;
  if (!asked.cause && !asked.reason) return "Change the cause or the reason.";
  // A header is bytes, and the agent reads them as UTF-8.
  const bearer = String.fromCharCode(...new TextEncoder().encode(token.value.trim()));
  const answer = await fetch(new URL("api/v1/corrections", location.origin + location.pathname), {
    method: "POST",
    headers: { Authorization: `Bearer ${bearer}`, "Content-Type": "application/json" },
    body: JSON.stringify(asked),
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  if (answer.status === 401) return "That is not the write token.";
  return answer.ok ? "" : (await answer.json()).error;
}

form?.addEventListener("submit", async (event) => {
  if (event.submitter?.formNoValidate) return;
  event.preventDefault();
  const fields = form.querySelector("fieldset");
  fields.disabled = true;
  const problem = await amend().catch(() => "The agent did not answer. Reload to see whether it was saved.");
  fields.disabled = false;
  form.querySelector("[role=alert]").textContent = problem;
  if (problem) return;
  dialog.close();
  getSelection().removeAllRanges();
  refresh();
});
