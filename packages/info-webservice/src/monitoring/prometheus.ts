// Worked out for each scrape, with a library loaded at the first, so that a node which nobody scrapes pays nothing.
import type { SlotStatus } from "@howdah/contracts";
import { hasFailed } from "@howdah/contracts";
import type { Registry } from "prom-client";
import type { Agent } from "../agent.ts";
import { isReplica } from "../agent-view.ts";
import { describeNode } from "../http/status.ts";

export async function collectMetrics(agent: Agent): Promise<Registry> {
  const { Counter, Gauge, Registry } = await import("prom-client");
  const statistics = await agent.sampler.current();
  const status = describeNode(agent);
  const registry = new Registry();
  const about = (name: string, help: string): { name: string; help: string; registers: Registry[] } => ({
    name: `howdah_node_${name}`,
    help,
    registers: [registry],
  });
  const gauge = (name: string, help: string, value: number | boolean | null | undefined): void => {
    if (value !== null && value !== undefined) new Gauge(about(name, help)).set(Number(value));
  };
  const counter = (name: string, help: string, value: number | undefined): void => {
    if (value !== undefined) new Counter(about(name, help)).inc(value);
  };

  gauge("primary", "1 on the primary while it serves apps.", agent.serves());
  gauge("replica", "1 on a standby that streams and takes reads.", isReplica(agent));
  gauge("blocked", "1 while the node keeps apps out.", status.blocked);
  gauge("postgres_up", "1 while PostgreSQL takes queries.", status.status === "running");
  gauge("term", "The highest election term that the node has promised.", status.term);
  gauge("failover_paused", "1 while an operator has paused failover.", status.policy?.paused);
  gauge("hooks_failing", "The hooks whose latest run has failed.", status.hooks?.filter(hasFailed).length);
  gauge("wal_position_bytes", "The WAL flushed, or on a standby replayed.", agent.state.postgres?.observation?.lsn);
  const lag = new Gauge({
    ...about("standby_lag_bytes", "On the primary, the WAL that a standby has yet to replay."),
    labelNames: ["standby"],
  });
  for (const { id, lag_bytes } of status.standbys) lag.set({ standby: id }, lag_bytes);

  const ofSlots = (name: string, help: string, value: (slot: SlotStatus) => number | boolean | null): void => {
    const metric = new Gauge({ ...about(`slot_${name}`, help), labelNames: ["slot", "database"] });
    for (const slot of status.slots ?? []) {
      if (value(slot) !== null) metric.set({ slot: slot.name, database: slot.database }, Number(value(slot)));
    }
  };
  ofSlots("active", "On the primary, 1 while a consumer reads the logical slot.", ({ state }) => state === "active");
  ofSlots("lost", "1 from the loss of a logical slot until it is dropped.", ({ state }) => state === "lost");
  ofSlots("lag_bytes", "The WAL that the slot's consumer has yet to confirm.", ({ lag_bytes }) => lag_bytes);
  ofSlots("retained_bytes", "The WAL that the slot keeps on the disk.", ({ retained_bytes }) => retained_bytes);
  ofSlots("limit_bytes", "The retained WAL past which the slot is lost.", ({ limit_bytes }) => limit_bytes);
  ofSlots("copies", "The standbys that have a copy of the slot.", ({ standbys }) => standbys.length);

  gauge("connections", "The sessions of apps.", statistics?.connections);
  gauge("max_connections", "PostgreSQL's max_connections.", statistics?.max_connections);
  gauge("database_size_bytes", "The size of the apps' database.", statistics?.size_bytes);
  gauge("parachute_open", "1 while a full disk keeps apps from writing.", status.disk.parachute !== null);
  gauge("disk_limit_bytes", "The size of the database past which the parachute opens.", status.disk.limit_bytes);
  gauge("volume_free_bytes", "The room left on the volume of the data.", agent.parachute.volumeFreeBytes);
  counter("commits_total", "Transactions committed in the apps' database.", statistics?.commits);
  counter("rollbacks_total", "Transactions rolled back in the apps' database.", statistics?.rollbacks);
  counter("deadlocks_total", "Deadlocks in the apps' database.", statistics?.deadlocks);

  const { archiving } = status;
  const archivedUntil = archiving?.archived_until ? Date.parse(archiving.archived_until) / 1000 : null;
  gauge("archive_enabled", "1 while WAL is archived continuously.", archiving?.enabled);
  gauge("archive_failing", "1 while WAL cannot be archived.", archiving?.failing);
  gauge("archive_needs_backup", "1 from a gap in the archive to the next backup.", archiving?.needs_backup);
  gauge("archive_pending_bytes", "The WAL that waits to be archived.", archiving?.pending_bytes);
  gauge("archive_until_timestamp_seconds", "On the primary, the time up to which commits are archived.", archivedUntil);

  const { user, system } = process.cpuUsage();
  counter("agent_cpu_seconds_total", "The CPU time that the agent has used.", (user + system) / 1e6);
  gauge("agent_resident_memory_bytes", "The agent's resident memory.", process.memoryUsage.rss());
  return registry;
}
