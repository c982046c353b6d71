import { identify, type ProcessIdentity, signalProcess } from "../../packages/host/src/index.ts";
import { processesIn } from "../../test/harness/index.ts";
import type { Cluster, ClusterNode } from "../systems/cluster.ts";

export interface Fault {
  name: string;
  targetS: number;
  /** Than Patroni's gap. */
  timesShorter: number;
  /** Gives the function that ends the fault. */
  strike(cluster: Cluster, primary: ClusterNode): Promise<() => void>;
}

export const FAULTS: Fault[] = [
  {
    name: "Primary's node killed",
    targetS: 0.8,
    timesShorter: 20,
    async strike(cluster, primary) {
      const bringBack = cluster.keepDown(primary);
      // Frozen first, so that no process lives to react to the death of another.
      signalAll(await freezeNode(primary), "SIGKILL");
      return bringBack;
    },
  },
  {
    name: "Primary's node frozen",
    targetS: 4,
    timesShorter: 5,
    async strike(cluster, primary) {
      const frozen = await freezeNode(primary);
      // It comes back as from a reboot: thawed, Patroni's old primary does not always rejoin by itself.
      return () => {
        const bringBack = cluster.keepDown(primary);
        signalAll(frozen, "SIGKILL");
        bringBack();
      };
    },
  },
  {
    name: "Only PostgreSQL killed",
    targetS: 1,
    timesShorter: 4,
    async strike(_, primary) {
      signalAll(await processesIn(primary.dataDir), "SIGKILL");
      return () => {};
    },
  },
  {
    name: "Switchover",
    targetS: 0.5,
    timesShorter: 3,
    async strike(cluster, primary) {
      await cluster.switchover();
      const isUnchanged = (await cluster.settle()).primary.uri === primary.uri;
      if (isUnchanged) throw new Error(`${cluster.name} has the same primary after its switchover.`);
      return () => {};
    },
  },
];

async function freezeNode({ agentPid, dataDir }: ClusterNode): Promise<ProcessIdentity[]> {
  const agent = identify(agentPid);
  if (!agent) throw new Error("The primary's agent has ended before the fault.");
  const processes = [agent, ...(await processesIn(dataDir))];
  signalAll(processes, "SIGSTOP");
  return processes;
}

function signalAll(processes: ProcessIdentity[], signal: NodeJS.Signals): void {
  for (const each of processes) signalProcess(each, signal);
}
