import type { AvailableUpdate } from "@howdah/contracts";
import type { Facts } from "./judge.ts";

const STEMCELL: AvailableUpdate = {
  type: "stemcell",
  name: "howdah-host",
  current_version: "1",
  version: "2",
  impact: "recreate",
};

/** An outdated instance that nothing holds back, but for `changes`. */
export function facts(changes: Partial<Facts> = {}): Facts {
  return {
    state: "provisioned",
    createdAt: new Date("2030-01-01T00:00:00Z"),
    planOffered: true,
    updates: [STEMCELL],
    problem: null,
    needsRepair: false,
    lastUpdateFailed: false,
    blocked: false,
    windowOpensAt: null,
    ...changes,
  };
}
