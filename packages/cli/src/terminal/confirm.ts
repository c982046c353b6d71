import { HowdahError } from "@howdah/contracts";
import { harmless } from "./output.ts";

/** Throws unless the person agrees. A script is not asked: it has nobody to answer. */
export async function confirmOnTerminal(question: string): Promise<void> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return;
  const { confirm } = await import("@clack/prompts");
  const answer = await confirm({ message: harmless(question), initialValue: false, output: process.stderr });
  if (answer !== true) throw new HowdahError("refused", "NotConfirmed", "Cancelled; nothing was changed.");
}
