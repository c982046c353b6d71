import {
  DIAGNOSTICS,
  type Diagnostic,
  type DiagnosticAnswer,
  type DiagnosticRequest,
  HowdahError,
} from "@howdah/contracts";
import type { ZodType } from "zod";
import { type Agents, callAgent, type NodeAddress } from "./agents.ts";

/** How long a frozen node holds up the others' answers. */
const TIMEOUT_MS = 5000;

/** Gives the request for one node, or null to leave that node out. */
export type RequestFor<Name extends Diagnostic> = (nodeId: string) => DiagnosticRequest<Name> | null;

export type Diagnosis<Name extends Diagnostic> = { node: string } & (
  | { answer: DiagnosticAnswer<Name> }
  | { error: HowdahError }
);

export function diagnose<Name extends Diagnostic>(
  { nodes, password }: Agents,
  name: Name,
  requestFor: RequestFor<Name>,
): Promise<Diagnosis<Name>[]> {
  const schema = DIAGNOSTICS[name].answer as ZodType as ZodType<DiagnosticAnswer<Name>>;
  const ask = (node: NodeAddress, body: object): Promise<Diagnosis<Name>> =>
    callAgent(node, password, { path: `/v1/${name}`, body, answer: schema, timeoutMs: TIMEOUT_MS }).then(
      (answer) => ({ node: node.id, answer }),
      (error: unknown) => ({ node: node.id, error: explain(node, error) }),
    );
  return Promise.all(
    nodes.flatMap((node) => {
      const body = requestFor(node.id);
      return body ? [ask(node, body)] : [];
    }),
  );
}

function explain({ id, stopped }: NodeAddress, error: unknown): HowdahError {
  if (!(error instanceof HowdahError)) throw error;
  if (error.code === "NoRoute") {
    return new HowdahError("refused", "AgentTooOld", `${id} runs a release that shows no logs, sessions or queries.`, {
      hint: 'Update the instance first, on its dashboard or with "howdah update".',
    });
  }
  if (error.code !== "NodeUnreachable") return error;
  return new HowdahError("unavailable", error.code, `${id} ${stopped ? "is stopped" : "does not answer"}.`);
}
