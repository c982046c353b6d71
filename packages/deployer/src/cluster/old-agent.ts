import { errorCode, HowdahError } from "@howdah/contracts";

/** `work` completes "cannot", as in "make roles and databases". */
export function agentTooOld(work: string, hint = 'Run "howdah update" first.'): HowdahError {
  return new HowdahError("refused", "AgentTooOld", `The primary's release cannot ${work}.`, { hint });
}

/** For a call whose route an older agent lacks. */
export function explainOldAgent(work: string, hint?: string): (error: unknown) => never {
  return (error) => {
    throw errorCode(error) === "NoRoute" ? agentTooOld(work, hint) : error;
  };
}
