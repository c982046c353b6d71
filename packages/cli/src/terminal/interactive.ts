// What a person at a terminal gets and a script does not: a spinner, and a question.

import { HowdahError } from "@howdah/contracts";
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

/** Throws unless the person agrees. A script is not asked: it has nobody to answer. */
export async function confirmOnTerminal(question: string): Promise<void> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return;
  const { confirm } = await import("@clack/prompts");
  const answer = await confirm({ message: harmless(question), initialValue: false, output: process.stderr });
  if (answer !== true) throw new HowdahError("refused", "NotConfirmed", "Cancelled; nothing was changed.");
}

/** Asks without showing what is typed. Null for a script, or if the person gives up. */
export async function askSecret(message: string): Promise<string | null> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return null;
  const { password } = await import("@clack/prompts");
  const answer = await password({ message, output: process.stderr });
  return typeof answer === "string" ? answer : null;
}
