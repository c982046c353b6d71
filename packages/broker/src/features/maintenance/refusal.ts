// What developers are told of pending updates.
import { type AvailableUpdate, type BrokerSettings, describeUpdate, HowdahError } from "@howdah/contracts";
import { quote } from "../../input.ts";
import type { Instance } from "../../store/instances.ts";
import { type Block, endOfBlock } from "./block.ts";

type Blocked = Block & Pick<Instance, "id" | "name" | "organization_guid">;

const FORCE = `-c '{"force_update": true}'`;
const MAX_LISTED = 20;

export function visibleUpdates({ maintenance }: BrokerSettings, updates: AvailableUpdate[]): AvailableUpdate[] {
  return updates.filter(({ type }) => maintenance.visible_updates.includes(type));
}

/** The command comes last, so that no full stop is copied with it. */
export function maintenanceBlocked(
  settings: BrokerSettings,
  instance: Blocked,
  pending: AvailableUpdate[],
): HowdahError {
  const name = instance.name ?? instance.id;
  const end = endOfBlock(settings, instance);
  const message =
    `Updates of ${quote(name)} are blocked${end ? ` until ${end.toISOString()}` : ""}, ` +
    `and this request would apply what is pending: ${listUpdates(settings, pending)}.`;
  const commands = [...(instance.organization_guid === null ? ["howdah update"] : []), "cf update-service"];
  const typed = commands.map((command) => `${command} ${shellWord(name)} ${FORCE}`).join(" or ");
  const hint = `Add force_update to the request, or apply them first; the block stays. To apply them, run: ${typed}`;
  return new HowdahError("refused", "MaintenanceBlocked", message, { hint });
}

function listUpdates(settings: BrokerSettings, pending: AvailableUpdate[]): string {
  const listed = visibleUpdates(settings, pending).slice(0, MAX_LISTED).map(describeUpdate);
  const rest = pending.length - listed.length;
  if (rest > 0) listed.push(`${rest} ${rest === 1 ? "update" : "updates"} that the operator can name`);
  return listed.join("; ");
}

function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
