// The primary's care of the consumers' slots: it keeps the registry, gives up slots that would fill the disk, and has the
// standbys follow.

import { isDeepStrictEqual } from "node:util";
import {
  type AgentConfig,
  allowsLogicalReplication,
  FIRST_MAJOR_TO_KEEP_SLOTS,
  formatBytes,
  type SlotStatus,
} from "@howdah/contracts";
import { SerialQueue } from "@howdah/host";
import * as z from "zod";
import type { AgentView } from "../agent-view.ts";
import { inAppDatabase } from "../apps/connect.ts";
import type { Conditions } from "../conditions.ts";
import { termOf } from "../election/index.ts";
import type { Server } from "../postgres/server.ts";
import { inOwnDatabase, type Session } from "../postgres/session.ts";
import { Copies } from "./copies.ts";
import { keepsSlots, readSlotFiles } from "./files.ts";
import { APPS_SLOTS, provideSlotGuards } from "./guards.ts";
import { MajorityWait } from "./majority.ts";
import {
  type Circumstances,
  type Entry,
  type FoundSlot,
  findSlots,
  judgeSlots,
  type Registry,
  readRegistry,
  SPARED_BYTES,
  writeRegistry,
} from "./registry.ts";
import { Rescue } from "./rescue.ts";
import { LIMITS, NOT_NOW, slotLimitBytes, TOO_MANY_SLOTS } from "./rules.ts";
import type { StandbySlots } from "./standby.ts";
import { Refusal } from "./wire.ts";

const END_WAIT_MS = 5000;
/** A slot that no standby has is worth a warning only after a restart could have mended that. */
const UNCOPIED_MS = 30_000;

const UNSETTLED = { causeIfMissing: "It has been dropped.", trustsCopies: true };

type PrimaryAgent = Pick<AgentView, "state" | "node" | "serves" | "record" | "onTrial" | "dispatch"> & {
  conditions: Conditions;
};

/** What the primary of one term knows. */
interface Tenure {
  server: Server;
  term: number;
  registry: Registry;
  /** Those that are not lost. */
  slots: FoundSlot[];
  lsn: number;
  copies: Copies;
  /** PostgreSQL's slots were as the registry says, so one that is gone since was dropped by a user. */
  isSettled: boolean;
}

export class PrimarySlots {
  readonly #agent: PrimaryAgent;
  readonly #standby: StandbySlots;
  readonly #queue = new SerialQueue();
  readonly #majority = new MajorityWait(() => this.requireServer());
  readonly #rescue: Rescue;
  #tenure: Tenure | null = null;

  constructor(agent: PrimaryAgent, standby: StandbySlots) {
    this.#agent = agent;
    this.#standby = standby;
    this.#rescue = new Rescue(agent);
  }

  requireServer(): Server {
    const { node, onTrial } = this.#agent;
    if (!allowsLogicalReplication(node.config.properties.postgresql.config))
      throw new Refusal(
        "55000",
        'this instance has no logical replication: update it with {"wal_level_logical": true}',
      );
    if (this.#agent.serves() && node.server && !onTrial) return node.server;
    throw new Refusal(NOT_NOW, `${node.config.node_id} is not a serving primary`);
  }

  /** Once a second. */
  async tick(): Promise<void> {
    const { node, onTrial, conditions } = this.#agent;
    try {
      if (!this.#agent.serves() || onTrial || !allowsLogicalReplication(node.config.properties.postgresql.config))
        return;
      const tenure = await this.#review();
      await endHoarders(tenure.server);
      await this.#majority.reached();
      tenure.copies.tell(tenure);
    } finally {
      conditions.set("slots", "warning", describeTrouble(this.status(), this.#tenure?.copies).join(" ") || null);
    }
  }

  /** Undefined unless this node serves an instance that has logical replication. */
  status(): SlotStatus[] | undefined {
    const tenure = this.#tenure;
    if (!tenure || !this.#agent.serves() || tenure.term !== termOf(this.#agent.state)) return undefined;
    return tenure.registry.slots.map((entry) => {
      const slot = tenure.slots.find(({ name }) => name === entry.name);
      return {
        ...entry,
        state: slot ? (slot.is_active ? "active" : "inactive") : "lost",
        lag_bytes: slot ? Math.max(0, tenure.lsn - slot.confirmed_lsn) : null,
        retained_bytes: slot ? Math.max(0, tenure.lsn - slot.restart_lsn) : null,
        limit_bytes: slotLimitBytes(tenure.server.config),
        standbys: slot ? tenure.copies.holdersOf(slot.name) : [],
      };
    });
  }

  /** Before a session's first query: lost slots have their placeholders, and the database has its guards. */
  async admit(server: Server, database: string): Promise<void> {
    await this.#review();
    await inAppDatabase(server, database, "catalog", provideSlotGuards);
  }

  async assertUsable(name: string, use: "create" | "start"): Promise<void> {
    const { registry, server } = await this.#review();
    const entry = registry.slots.find((each) => each.name === name);
    if (entry?.lost) throw new Refusal("55000", describeLoss(entry));
    if (
      use === "create" &&
      !entry &&
      (await (await server.session()).count(`SELECT FROM ${APPS_SLOTS}`)) >= LIMITS.slots
    )
      throw new Refusal("53400", TOO_MANY_SLOTS);
  }

  /** Throws if `server` has ceased to be the serving primary. */
  async awaitMajority(server: Server): Promise<void> {
    await this.#majority.reached();
    if (this.requireServer() !== server) throw new Error("PostgreSQL has been restarted.");
  }

  async seedStandbys(database: string): Promise<void> {
    if (keepsSlots(this.requireServer().config)) await (await this.#review()).copies.seed(database);
  }

  /** Returns once the standbys know of each slot that has been made or dropped, as they would of a commit. */
  async publishChanges(): Promise<void> {
    const tenure = await this.#review();
    await this.#majority.reached();
    await tenure.copies.awaitRevision(tenure);
  }

  /** For a standby. The wait keeps it from getting a position that only this node has. */
  async files(caller: string): Promise<unknown> {
    const { server, slots, copies } = await this.#review();
    // Commits that wait for the caller come first. It can restart for the slots later.
    if (slots.length === 0 || !copies.canSpare(caller)) return [];
    const files = await readSlotFiles(server.config, slots);
    await this.#majority.reached();
    return files;
  }

  #review(): Promise<Tenure> {
    return this.#queue.run("review", async () => {
      const [server, term] = [this.requireServer(), termOf(this.#agent.state)];
      const earlier = this.#tenure?.server === server && this.#tenure.term === term ? this.#tenure : null;
      if (!earlier) await this.#standby.retire();
      const session = await server.session();
      const listed = earlier?.registry ?? (await readRegistry(session, server.config));
      const found = await findSlots(session);
      const { lsn } = await session.row(z.object({ lsn: z.number() }), CURRENT_LSN);
      const takeover = earlier ? (earlier.isSettled ? null : UNSETTLED) : judgeTakeover(listed, server);
      if (!earlier && takeover?.trustsCopies) await this.#rescue.handOverUnlessWhole(server, term, listed.slots, found);
      const entries = judgeSlots(listed.slots, found, {
        now: new Date().toISOString(),
        takeover,
        lsn,
        limitBytes: slotLimitBytes(server.config),
        isVolumeFull: server.part.parachute === "volume",
      });
      const registry = await this.#record(server, listed, entries);
      const isKept = ({ name }: FoundSlot): boolean => entries.some((entry) => entry.name === name && !entry.lost);
      const unwanted = unwantedSlots(entries, found);
      const copies = earlier?.copies ?? new Copies(this.#agent, server, term);
      const tenure = { server, term, registry, slots: found.filter(isKept), lsn, copies, isSettled: false };
      this.#tenure = tenure;
      if (unwanted.length > 0) await inOwnDatabase(server, (own) => discardSlots(own, unwanted));
      tenure.isSettled = true;
      return tenure;
    });
  }

  async #record(server: Server, listed: Registry, slots: Entry[]): Promise<Registry> {
    const { config } = server;
    const next = { revision: listed.revision + 1, node: config.node_id, epoch: epochOf(config), slots };
    const isSame = isDeepStrictEqual({ ...listed, revision: next.revision }, next);
    if (isSame || (listed.revision === 0 && slots.length === 0)) return listed;
    await inOwnDatabase(server, (session) => writeRegistry(session, config, next));
    for (const entry of slots) {
      if (entry.lost && !listed.slots.some(({ name, lost }) => name === entry.name && lost))
        this.#agent.record(describeLoss(entry));
    }
    return next;
  }
}

const CURRENT_LSN = { name: "current_lsn", text: "SELECT (pg_current_wal_flush_lsn() - '0/0')::float8 AS lsn" };

function epochOf({ epoch }: AgentConfig): number {
  return epoch?.number ?? 0;
}

/** A copy is of no use once acknowledged writes were lost: its consumer may have seen them, and have passed their place. */
function judgeTakeover({ node, epoch }: Registry, { config, hasFollowed }: Server): Circumstances["takeover"] {
  if (epoch !== epochOf(config)) return { causeIfMissing: "A forced flip may have lost changes.", trustsCopies: false };
  if (!keepsSlots(config) && (node !== config.node_id || hasFollowed)) {
    const causeIfMissing = `Before PostgreSQL ${FIRST_MAJOR_TO_KEEP_SLOTS}, a slot does not outlast a change of primary or a restore.`;
    return { causeIfMissing, trustsCopies: false };
  }
  const causeIfMissing = "The new primary lacks it, as after a restore, a recovery or an upgrade.";
  return { causeIfMissing, trustsCopies: true };
}

/** A temporary slot, or one that is still being made, is in no registry. It goes with its session. */
async function endHoarders(server: Server): Promise<void> {
  const limitBytes = server.part.parachute === "volume" ? SPARED_BYTES : slotLimitBytes(server.config);
  const text = `SELECT pg_terminate_backend(active_pid) FROM ${APPS_SLOTS} AND plugin IS NOT NULL
    AND (temporary OR confirmed_flush_lsn IS NULL) AND pg_current_wal_flush_lsn() - restart_lsn > $1`;
  await (await server.session()).run({ name: "end_hoarders", text }, [limitBytes]);
}

interface Unwanted {
  name: string;
  getsPlaceholder: boolean;
}

function unwantedSlots(entries: Entry[], found: FoundSlot[]): Unwanted[] {
  const unlisted = found.filter(({ name }) => !entries.some((entry) => entry.name === name));
  const lost = entries.filter(({ name, lost }) => lost && !found.some((slot) => slot.name === name && !slot.plugin));
  return [
    ...unlisted.map(({ name }) => ({ name, getsPlaceholder: false })),
    ...lost.map(({ name }) => ({ name, getsPlaceholder: true })),
  ];
}

async function discardSlots(session: Session, slots: Unwanted[]): Promise<void> {
  const ofName = "FROM pg_replication_slots WHERE slot_name = $1";
  for (const { name, getsPlaceholder } of slots) {
    await session.run(`SELECT pg_terminate_backend(active_pid, ${END_WAIT_MS}) ${ofName}`, [name]);
    await session.run(`SELECT pg_drop_replication_slot(slot_name) ${ofName}`, [name]);
    if (getsPlaceholder) await session.run("SELECT pg_create_physical_replication_slot($1)", [name]);
  }
}

function describeLoss({ name, lost }: Pick<Entry, "name" | "lost">): string {
  return (
    `The replication slot ${name} is lost, so its consumer has missed changes. ${lost?.cause} ` +
    `Run "SELECT pg_drop_replication_slot('${name}')" with a REPLICATION binding, and have the consumer copy the tables anew.`
  );
}

function describeTrouble(slots: SlotStatus[] = [], copies?: Copies): string[] {
  return slots.flatMap((slot) => {
    const { name, lost, retained_bytes, limit_bytes } = slot;
    if (lost) return describeLoss(slot);
    if (retained_bytes && retained_bytes > limit_bytes / 2) {
      const held = `holds ${formatBytes(retained_bytes)} of WAL, and is lost past ${formatBytes(limit_bytes)}`;
      return `The replication slot ${name} ${held}. Start its consumer, or drop the slot.`;
    }
    const lacking = copies?.lackingFor(name, UNCOPIED_MS) ?? [];
    if (lacking.length === 0) return [];
    return `A failover to ${lacking.join(" or ")} would lose the replication slot ${name}. "howdah history" may say why it has no copy.`;
  });
}
