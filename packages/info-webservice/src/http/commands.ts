import {
  backupLease,
  backupOrder,
  declaration,
  departure,
  extensionChange,
  extensionList,
  followUpOrder,
  HowdahError,
  importCancel,
  importOrder,
  importResume,
  importSpec,
  incidentReport,
  type Orders,
  orders,
  repositoryUpdate,
  roleName,
  roleRequest,
  switchoverRequest,
} from "@howdah/contracts";
import type { Agent } from "../agent.ts";
import { agentReaches } from "../agent-view.ts";
import { declare } from "../apps/declared.ts";
import { changeExtensions, missingExtensions } from "../apps/extensions.ts";
import { createLogin, revokeLogin } from "../apps/logins.ts";
import { endSessionsOf } from "../apps/sessions.ts";
import { bestSuccessor, handoverObjection } from "../election/index.ts";
import { SLOT_FILES_ROUTE, slotFilesOrder } from "../logical/files.ts";
import { COPIES_ROUTE, FOLLOW_ROUTE, followOrder, SEED_ROUTE, seedOrder } from "../logical/standby.ts";
import { LongWork } from "../long-work.ts";
import { SHARE_ROUTE } from "../notifications/sharing.ts";
import { assertLocale, localeCheck } from "../postgres/locale-check.ts";
import type { Server } from "../postgres/server.ts";
import { analyze, repairCollations } from "../upgrade/follow-up.ts";

type Command = (agent: Agent, body: unknown) => Promise<unknown>;

const HANDOVER_TIMEOUT_MS = 600_000;
const SHUTDOWN_DUE_MS = 30_000;

const followUps = new LongWork<object>();

export const COMMANDS = new Map<string, Command>([
  ["/v1/create_role", bindLogin],
  // The same, for a caller that must not reach an agent which knows nothing of a login's access.
  ["/v1/create_login", bindLogin],
  [
    "/v1/declare",
    async (agent, body) => {
      await declare(primary(agent), declaration.parse(body));
      await Promise.all([agent.logins.prepareNewDatabases(), agent.node.poolers.update()]);
    },
  ],
  [
    "/v1/drop_role",
    async (agent, body) => {
      const remark = await revokeLogin(primary(agent), roleName.parse(body).name);
      await agent.node.poolers.update();
      return { remark };
    },
  ],
  ["/v1/end_sessions", (agent, body) => endSessions(agent, roleName.parse(body).name)],
  ["/v1/extensions", (agent, body) => changeExtensions(primary(agent), extensionChange.parse(body))],
  [
    "/v1/missing_extensions",
    async (agent, body) => ({ names: await missingExtensions(primary(agent), extensionList.parse(body).names) }),
  ],
  ["/v1/check_locale", (agent, body) => assertLocale(primary(agent), localeCheck.parse(body).locale)],
  ["/v1/import/check", (agent, body) => agent.importer.check(primary(agent), importSpec.parse(body))],
  ["/v1/import/start", (agent, body) => agent.importer.start(primary(agent), importOrder.parse(body))],
  ["/v1/import/resume", (agent, body) => agent.importer.resume(primary(agent), importResume.parse(body))],
  ["/v1/import/progress", (agent) => agent.importer.progress(primary(agent))],
  ["/v1/import/cutover", (agent, body) => agent.importer.cutOver(primary(agent), importResume.parse(body))],
  ["/v1/import/cancel", (agent, body) => agent.importer.cancel(primary(agent), importCancel.parse(body))],
  ["/v1/measure_disk", (agent) => agent.parachute.measureNow(primary(agent))],
  ["/v1/backup", (agent, body) => agent.backups.take(backupOrder.parse(body))],
  ["/v1/backup_lease", (agent, body) => agent.backups.lease(backupLease.parse(body))],
  ["/v1/departure", (agent, body) => agent.membership.announce(departure.parse(body))],
  ["/v1/analyze", (agent, body) => runFollowUpTask(agent, `analyze ${followUpOrder.parse(body).id}`, analyze)],
  [
    "/v1/repair_collations",
    (agent, body) => runFollowUpTask(agent, `repair ${followUpOrder.parse(body).id}`, repairCollations),
  ],
  ["/v1/remove_orphans", (agent) => agent.parachute.removeOrphans(primary(agent))],
  ["/v1/flush_archive", (agent) => agent.archiver.flush()],
  ["/v1/repository", (agent, body) => agent.archiver.useRepository(repositoryUpdate.parse(body))],
  ["/v1/incidents", (agent, body) => agent.notifier.announce(incidentReport.parse(body).incidents)],
  ["/v1/orders", (agent, body) => takeOrders(agent, orders.parse(body))],
  ["/v1/failover", permitFailover],
  ["/v1/test_notifications", (agent) => agent.notifier.test()],
  [SHARE_ROUTE, (agent, body) => agent.notifier.answerPeer(body)],
  [FOLLOW_ROUTE, (agent, body) => agent.slotCopies.follow(followOrder.parse(body))],
  [SEED_ROUTE, (agent, body) => agent.slotCopies.seed(seedOrder.parse(body))],
  [COPIES_ROUTE, (agent) => agent.slotCopies.copies()],
  [SLOT_FILES_ROUTE, (agent, body) => agent.slots.files(slotFilesOrder.parse(body).id)],
  ["/v1/prepare_shutdown", prepareShutdown],
  ["/v1/switchover", (agent, body) => switchOver(agent, switchoverRequest.parse(body).to)],
]);

async function bindLogin(agent: Agent, body: unknown): Promise<void> {
  await createLogin(primary(agent), roleRequest.parse(body));
  await Promise.all([agent.node.poolers.update(), agent.logins.reviewLockout()]);
}

/** One that fails because this node was deposed is for the next primary to do. */
function runFollowUpTask(
  agent: Agent,
  id: string,
  followUp: (server: Server) => Promise<object>,
): Promise<object | null> {
  return followUps.join(id, () =>
    followUp(primary(agent)).catch((error: unknown) => {
      primary(agent);
      throw error;
    }),
  );
}

async function endSessions({ node: { server }, state }: Pick<Agent, "node" | "state">, role: string): Promise<void> {
  if (!server || !state.postgres?.observation?.open) return;
  const session = await server.connect();
  await endSessionsOf(session, role).finally(() => session.close());
}

/** For a primary that is to stop together with its standbys, after which no open commit could finish. */
async function prepareShutdown(agent: Agent): Promise<void> {
  const server = primary(agent);
  // Only a restart lets apps in again, so it must come even if the caller dies.
  setTimeout(() => agent.closing || process.kill(process.pid, "SIGTERM"), SHUTDOWN_DUE_MS);
  await agent.pausePoolersForShutdown();
  await server.postmaster.dismissApps();
}

async function switchOver(agent: Agent, asked: string | null): Promise<{ to: string }> {
  primary(agent);
  const to = asked ?? bestSuccessor(agent.state, performance.now());
  if (to === null) throw unfit("No standby is healthy, caught up and of a priority above 0.");
  const objection = handoverObjection(agent.state, to, performance.now());
  if (objection) throw unfit(objection);
  const isHandingOver = (): boolean => agent.state.role.kind === "leader" && agent.state.role.handover !== null;
  if (isHandingOver()) throw new HowdahError("conflict", "SwitchoverRunning", "A switchover is already under way.");

  agent.dispatch({ kind: "handover-requested", to });
  await agentReaches(agent, () => !isHandingOver(), HANDOVER_TIMEOUT_MS);
  if (agent.state.role.kind !== "leader") return { to };
  throw unfit(handoverObjection(agent.state, to, performance.now()) ?? "The checkpoint before it failed.");
}

export function primary(agent: Agent): Server {
  if (agent.serves() && agent.node.server) return agent.node.server;
  throw new HowdahError("unavailable", "NotPrimary", `${agent.state.settings.self} is not a serving primary.`);
}

function unfit(cause: string): HowdahError {
  return new HowdahError("refused", "SwitchoverRefused", `${cause} The primary keeps serving.`);
}

/** Gives the orders that the node now holds, so that the caller sees whether this release knows them. */
async function takeOrders(agent: Agent, orders: Orders): Promise<Orders> {
  if (agent.closing) throw new HowdahError("unavailable", "ShuttingDown", "The node is shutting down.");
  agent.dispatch({ kind: "ordered", orders });
  await agent.orderBook.save(agent.state.orders);
  return agent.state.orders;
}

async function permitFailover(agent: Agent): Promise<void> {
  agent.record("An operator has asked for a failover.");
  agent.dispatch({ kind: "failover-requested" });
}
