// Shows a question's page in the dialog, and sends its form from there, so that a refusal appears where it was asked.
import { explanationOf, fetchPage, NO_ANSWER, queryOf } from "./pages.ts";

const OPEN_TIMEOUT_MS = 10_000;
const SUBMIT_TIMEOUT_MS = 60_000;

export function showQuestionsInPlace(): void {
  const dialog = document.querySelector("dialog");
  if (!dialog) return;

  document.addEventListener("click", (event) => {
    const link = event.target instanceof Element && event.target.closest("a");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    if (link.hasAttribute("data-dialog")) {
      event.preventDefault();
      void whileBusy(link, () => open(dialog, link.href));
    } else if (link.hasAttribute("data-close") && dialog.open) {
      event.preventDefault();
      dialog.close();
    }
  });

  document.addEventListener("submit", (event) => {
    const { target: form, submitter: button } = event;
    if (!(form instanceof HTMLFormElement) || !(button instanceof HTMLButtonElement)) return;
    if (button.hasAttribute("data-dialog")) {
      event.preventDefault();
      void whileBusy(button, () => open(dialog, `${button.formAction}?${queryOf(form)}`));
    } else if (dialog.contains(form)) {
      event.preventDefault();
      void whileBusy(button, () => submit(dialog, form));
    } else button.ariaBusy = "true";
  });

  // The Back button may bring the page back as it was left.
  window.addEventListener("pageshow", ({ persisted }) => {
    if (persisted) location.reload();
  });
}

/** A second click does nothing. `work` tells whether the page is being left, in which case it stays busy. */
async function whileBusy(control: HTMLElement, work: () => Promise<boolean>): Promise<void> {
  if (control.ariaBusy) return;
  control.ariaBusy = "true";
  if (!(await work())) control.ariaBusy = null;
}

async function open(dialog: HTMLDialogElement, url: string): Promise<boolean> {
  const fetched = await fetchPage(url, { signal: AbortSignal.timeout(OPEN_TIMEOUT_MS) }).catch(() => null);
  const question = fetched?.page.querySelector("[data-question]");
  // As a page, it logs in again or says what is wrong.
  if (!question) return leaveFor(url);
  dialog.replaceChildren(question);
  dialog.showModal();
  return false;
}

async function submit(dialog: HTMLDialogElement, form: HTMLFormElement): Promise<boolean> {
  const request = { method: "POST", body: queryOf(form), signal: AbortSignal.timeout(SUBMIT_TIMEOUT_MS) };
  const fetched = await fetchPage(form.action, request).catch(() => null);
  if (fetched?.response.redirected) return leaveFor(fetched.response.url);
  const askedAgain = fetched?.page.querySelector("[data-question]");
  if (askedAgain) {
    keepPasswords(form, askedAgain);
    dialog.replaceChildren(askedAgain);
  }
  const refusal = dialog.querySelector<HTMLElement>("#refusal");
  if (!refusal?.lastElementChild) return false;
  if (!askedAgain) {
    const unsure = `${NO_ANSWER} The request may have arrived all the same, so look before you send it again.`;
    refusal.lastElementChild.textContent = fetched ? explanationOf(fetched) : unsure;
  }
  refusal.hidden = !refusal.lastElementChild.textContent;
  // It may have been closed meanwhile.
  if (!dialog.open) dialog.showModal();
  (refusal.hidden ? dialog.querySelector("button") : refusal)?.focus({ preventScroll: refusal.hidden === true });
  return false;
}

/** The server never sends one back. */
function keepPasswords(sent: HTMLFormElement, askedAgain: Element): void {
  for (const input of askedAgain.querySelectorAll<HTMLInputElement>("input[type=password]")) {
    input.value = String(new FormData(sent).get(input.name) ?? "");
  }
}

function leaveFor(url: string): true {
  location.assign(url);
  return true;
}
