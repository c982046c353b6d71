import {
  type Diagnostic,
  type DiagnosticAnswer,
  type DiagnosticRequest,
  describeError,
  HowdahError,
  type MissingNodes,
} from "@howdah/contracts";
import type { ClusterDeps } from "../../broker.ts";
import { assertRunning, clusterOf, type Instance } from "../../store/instances.ts";
import { hidePaths } from "../hide-paths.ts";
import { nodesOf, requireNode } from "../nodes/find.ts";

/** A developer sees none of the host's paths, and a reader none of the apps' data either. */
export type Audience = "operator" | "developer" | "reader";

interface Answers<Name extends Diagnostic> {
  answers: { node: string; answer: DiagnosticAnswer<Name> }[];
  missing: MissingNodes;
}

/** Asks all nodes, or the one whose id or index is `only`. Throws only when none of them can answer. */
export async function askNodes<Name extends Diagnostic>(
  broker: ClusterDeps,
  instance: Instance,
  name: Name,
  only: string | undefined,
  requestFor: (nodeId: string) => DiagnosticRequest<Name>,
): Promise<Answers<Name>> {
  assertRunning(instance);
  const chosen = only === undefined ? null : requireNode(await nodesOf(broker.deployer, instance), only).id;
  const all = await clusterOf(broker, instance).diagnose(name, (id) => ((chosen ?? id) === id ? requestFor(id) : null));
  const answers = all.filter((each) => "answer" in each);
  const failures = all.filter((each) => "error" in each);
  if (answers.length === 0) throw commonError(failures.map(({ error }) => error));
  return { answers, missing: failures.map(({ node, error }) => ({ node, reason: hidePaths(describeError(error)) })) };
}

/** A refusal names a cure, so it goes before the silence of other nodes. */
function commonError(errors: HowdahError[]): HowdahError {
  const refusal = errors.find(({ kind }) => kind !== "unavailable");
  const causes = [...new Set(errors.map(describeError))].join(" ");
  return refusal ?? new HowdahError("unavailable", errors[0]?.code ?? "NodeUnreachable", causes);
}
