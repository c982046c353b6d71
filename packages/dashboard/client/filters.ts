import { queryOf } from "./pages.ts";

const TYPING_PAUSE_MS = 200;

/** A form marked data-instant applies itself, and the address follows it, so that a search can be shared. */
export function filterAsTyped(refresh: () => Promise<void>): void {
  let timer: number | undefined;
  const apply = async (form: HTMLFormElement): Promise<void> => {
    const url = new URL(form.action);
    url.search = queryOf(form).toString();
    history.replaceState(null, "", url);
    form.ariaBusy = "true";
    await refresh();
    form.ariaBusy = null;
  };
  for (const type of ["input", "submit"]) {
    document.addEventListener(type, (event) => {
      const form = event.target instanceof Element && event.target.closest<HTMLFormElement>("form[data-instant]");
      if (!form) return;
      event.preventDefault();
      clearTimeout(timer);
      timer = setTimeout(() => void apply(form), TYPING_PAUSE_MS);
    });
  }
}
