import type { Lab, LabNode } from "../lab/index.ts";

export interface Fault {
  /** It needs network namespaces. */
  cuts?: true;
  /** It destroys a copy of the data, so it waits until all others are whole. */
  wipes?: true;
  /** It leaves no majority, so nothing can commit until it is undone. */
  stopsAll?: true;
  inflict(lab: Lab, victim: LabNode, bystander: LabNode): Promise<unknown>;
}

export const FAULTS: Record<string, Fault> = {
  "kill node": { inflict: (_, victim) => victim.kill() },
  "kill agent": { inflict: (_, victim) => victim.endAgent("SIGKILL") },
  "kill postgres": { inflict: (_, victim) => victim.signal("SIGKILL", "postmaster") },
  "stop node": { inflict: (_, victim) => victim.stop() },
  "freeze node": { inflict: (_, victim) => victim.signal("SIGSTOP") },
  "freeze agent": { inflict: (_, victim) => victim.signal("SIGSTOP", "agent") },
  "wipe disk": { wipes: true, inflict: (_, victim) => victim.wipe() },
  "wipe data": { wipes: true, inflict: (_, victim) => victim.wipe({ keepLocks: true }) },
  "power cut": { stopsAll: true, inflict: (lab) => Promise.all(lab.nodes.map((node) => node.kill())) },
  "freeze the others": {
    stopsAll: true,
    inflict: (lab, victim) => Promise.all(lab.nodes.map((node) => node !== victim && node.signal("SIGSTOP"))),
  },
  // In the middle of other trouble it is rightly refused.
  switchover: { inflict: (lab, _, bystander) => lab.switchOver(bystander).catch(() => {}) },
  isolate: { cuts: true, inflict: async (lab, victim) => lab.network?.partition([victim.index]) },
  unplug: { cuts: true, inflict: async (lab, victim) => lab.network?.unplug(victim.index) },
  "split off a minority": {
    cuts: true,
    inflict: async (lab, victim, bystander) =>
      lab.network?.partition(lab.nodes.length > 3 ? [victim.index, bystander.index] : [victim.index]),
  },
  "cut one link one way": {
    cuts: true,
    inflict: async (lab, victim, bystander) => lab.network?.cut(victim.index, bystander.index),
  },
};
