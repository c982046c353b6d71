import yoctoSpinner, { type Spinner } from "yocto-spinner";
import { harmless, note } from "./output.ts";

export type ShowStep = (description: string) => void;

/** Shows the steps of `work` on standard error: a spinner that leaves a tick on a terminal, plain lines elsewhere. */
export async function withProgress<T>(work: (showStep: ShowStep) => Promise<T>): Promise<T> {
  if (!process.stderr.isTTY || process.env.TERM === "dumb") return work((step) => note(harmless(step)));

  let spinner: Spinner | undefined;
  try {
    const result = await work((step) => {
      spinner?.success();
      spinner = yoctoSpinner({ text: harmless(step), stream: process.stderr }).start();
    });
    spinner?.success();
    return result;
  } catch (error) {
    spinner?.error();
    throw error;
  }
}
