// Removes nodes and deployments from hosts. Each removal is written into the host's entry first, and carried out now or
// when the host returns. Nothing else ever removes data there, so a control plane that has forgotten a deployment, as
// after a restore of its own files, destroys none.
import { isDeepStrictEqual } from "node:util";
import { type DirectorContext, withLock } from "../context.ts";
import { ifInReach } from "../machine.ts";
import type { HostRef } from "../record.ts";
import { changeHost, type Host, type Leftover, type Registry, readRegistry } from "./registry.ts";
import { sshTo } from "./ssh.ts";
import { UNIT_FUNCTIONS } from "./systemd.ts";
import { userOf } from "./unit-files.ts";

/** $1 is the deployment, $2 its user and $3 the node. Copies that a recovery or a flip has made are kept, and with $4 all. */
const REMOVE_NODE = `${UNIT_FUNCTIONS}
stop_units 0 "$2.$3.service" "$2.$3.*"
node=$ROOT/deployments/$1/$3 kept=$ROOT/kept/$1.$3
for data in "$node"/store/*; do
  test -d "$data" || continue
  case $4\${data##*/} in keep* | postgresql*.bkp-* | postgresql*.lost-*) ;; *) continue ;; esac
  install -d -m 700 "$ROOT/kept" "$kept"; mv "$data" "$kept/"; chown -hR root: "$kept"
done
rm -rf "$node"`;

const REMOVE_DEPLOYMENT = `${UNIT_FUNCTIONS}
stop_units 0 "$2.*"
rm -rf "$ROOT/deployments/$1"
if id "$2" >/dev/null 2>&1; then flock /run/howdah-host.lock userdel "$2"; fi`;

export async function discardFromHost(context: DirectorContext, from: HostRef, leftover: Leftover): Promise<void> {
  const host = successorOf(await readRegistry(context), from);
  if (!host) return;
  await changeHost(context, host, ({ leftovers }) => ({
    leftovers: [...leftovers.filter((each) => !isDeepStrictEqual(each, leftover)), leftover],
  }));
  // Nothing waits for a host that is lost.
  if (!host.lost) await ifInReach(clearLeftovers(context, host));
}

/** In their order, so that a node's data is put aside before its deployment goes. */
export function clearLeftovers(context: DirectorContext, host: HostRef): Promise<void> {
  return withLock(context, `leftovers.${host.id}`, async () => {
    const { leftovers = [] } = (await readRegistry(context)).hosts.find(({ id }) => id === host.id) ?? {};
    for (const leftover of leftovers) {
      const { deployment, node, keeps_data } = leftover;
      const args = [deployment, userOf(deployment), node ?? "", keeps_data ? "keep" : ""];
      await sshTo(context, host).run(node ? REMOVE_NODE : REMOVE_DEPLOYMENT, args, { timeoutMs: null });
      await changeHost(context, host, (now) => ({
        leftovers: now.leftovers.filter((each) => !isDeepStrictEqual(each, leftover)),
      }));
    }
  });
}

/** A lost host may have been added again. Its new entry then answers for what the old one has left on it. */
export function successorOf({ hosts }: Registry, { id, ip }: HostRef): Host | undefined {
  return hosts.find((each) => each.ip === ip && !each.lost) ?? hosts.find((each) => each.id === id);
}
