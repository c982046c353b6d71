// What an operator should know about hosts, in an instance's status and in the list of hosts.
import { members } from "../../../procedures/layout.ts";
import type { DirectorContext } from "../context.ts";
import type { DeploymentRecord } from "../record.ts";
import type { Host, Registry } from "./registry.ts";
import { sshTo } from "./ssh.ts";

export function describeHostsOf(context: DirectorContext, { hosts }: Registry, record: DeploymentRecord): string[] {
  const placed = members(record).flatMap(({ id, host }) =>
    hosts.flatMap((each) => (each.id === host?.id ? { id, host: each } : [])),
  );
  const troubles = placed.flatMap(({ id, host }) => {
    if (host.lost)
      return `${id} is on ${host.name}, which was given up as lost. Run "howdah move" to rebuild it elsewhere.`;
    return sshTo(context, host).problem
      ? `${id} is on the host ${host.name}, which the control plane cannot reach.`
      : [];
  });
  return [...troubles, ...describeMixedCollations(placed.flatMap(({ host }) => (host.lost ? [] : host)))];
}

export function describeMixedCollations(hosts: Pick<Host, "name" | "collation">[]): string[] {
  const kinds = [...new Set(hosts.map(({ collation }) => collation))];
  if (kinds.length < 2) return [];
  const namesWith = (kind: string): string =>
    hosts.flatMap(({ name, collation }) => (collation === kind ? name : [])).join(", ");
  return [
    `The hosts differ in their collation versions: ${kinds.map((kind) => `${kind} on ${namesWith(kind)}`).join("; ")}. ` +
      "An index on text that uses a language's collation may give wrong answers on a standby, or after a failover. " +
      "Bring the hosts to one OS release, and then update the instances.",
  ];
}
