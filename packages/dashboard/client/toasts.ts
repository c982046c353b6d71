const ANNOUNCEMENT_MS = 6000;

/** What a form has done is said once, and not again on a reload. */
export function retireAnnouncement(): void {
  const announcement = document.getElementById("done");
  if (!announcement) return;
  const url = new URL(location.href);
  url.searchParams.delete("done");
  history.replaceState(null, "", url);
  setTimeout(() => announcement.remove(), ANNOUNCEMENT_MS);
}

/** Greys the page and says why, so that an old picture is not taken for the truth. Null ends that. */
export function showTrouble(cause: string | null): void {
  const toast = document.getElementById("trouble");
  const text = toast?.querySelector("span");
  if (!toast || !text) return;
  const message = cause === null ? "" : `${cause} This page may be out of date, and keeps trying.`;
  if (text.textContent !== message) text.textContent = message;
  toast.hidden = cause === null;
  document.body.classList.toggle("out-of-touch", cause !== null);
}
