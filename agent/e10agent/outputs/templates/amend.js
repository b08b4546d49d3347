// The token goes in a header, which no other site can make a browser send. It is kept only in the form.
const dialog = document.getElementById("amend");
const form = dialog?.querySelector("form");
let failure = null;

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-amend]");
  if (!button) return;
  failure = JSON.parse(button.dataset.amend);
  // Another site could show this page in a frame, and cover the form with its own content.
  const framed = window.top !== window.self;
  form.querySelector("fieldset").disabled = framed;
  form.querySelector("[role=alert]").textContent = framed ? "To change a failure, open this page in its own tab." : "";
  form.querySelector("p").textContent = failure.label;
  form.elements.state.value = "";
  form.elements.cause.disabled = false;
  form.elements.cause.value = failure.cause;
  form.elements.reason.value = failure.reason;
  form.elements.note.value = "";
  dialog.showModal();
});

// Only a failure has a cause.
form?.elements.state.addEventListener("change", ({ target }) => (form.elements.cause.disabled = !!target.value));

async function amend() {
  const { state, cause, reason, note, token } = form.elements;
  const asked = { action: "amend", ...failure.target, note: note.value };
  if (state.value) [asked.state, asked.substate] = state.value.split("/");
  else if (cause.value !== failure.cause) asked.cause = cause.value;
  if (reason.value !== failure.reason.replace(/[\r\n]/g, "")) asked.reason = reason.value;
  if (!asked.state && !asked.cause && !asked.reason) return "Nothing was changed. Choose another state, cause or reason.";
  const headers = { "Content-Type": "application/json" };
  // The browser uses Authorization for the login, so the token has its own header. It is sent as UTF-8 bytes.
  if (token) headers["X-E10-Write-Token"] = String.fromCharCode(...new TextEncoder().encode(token.value.trim()));
  const answer = await fetch(new URL("api/v1/corrections", location.origin + location.pathname), {
    method: "POST",
    headers,
    body: JSON.stringify(asked),
    // A redirect to a proxy's login page must not look like success.
    redirect: "error",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (answer.status === 401) return "You are no longer logged in. Reload the page.";
  const { error } = await answer.json();
  return answer.ok ? "" : error;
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
