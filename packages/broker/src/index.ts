// How the pieces are wired:
//
//   const broker = await openBroker({ databaseUrl, encryptionKey, settings, access, deployer, noBackups, logger });
//   const updater = openUpdater(broker);
//   const app = createApp(broker, { credentials, adminRoutes: [updater.routes], dashboard });   // the HTTP half
//   const workers = [await startOperationWorker(broker), await startBackupWorker(broker), await updater.startWorker()];
//
// To end: close the server, stop the workers, then `updater.close()` and `broker.close()`.
export { dashboardPath } from "./access/addresses.ts";
export type { Login } from "./access/basic.ts";
export { createFetch } from "./access/cloud-foundry/transport.ts";
export { type Gate, type InstanceVisitor, instanceVisitorOf, type Visitor, visitorOf } from "./access/gate.ts";
export { backupOverviewOf } from "./backups/inspect.ts";
export { requestBackup } from "./backups/request.ts";
export { restoreInstance } from "./backups/request-restore.ts";
export { startBackupWorker } from "./backups/worker.ts";
export { type Broker, type BrokerOptions, openBroker } from "./broker.ts";
export { type RestoredInstance, settleRestored } from "./control-database/restored.ts";
export type { Site } from "./control-database/site.ts";
export { describePrimaryChange } from "./events/elections.ts";
export { recordEvent } from "./events/store.ts";
export { sendExport } from "./export/send.ts";
export { parseFleetQuery, queryFleet } from "./fleet/query.ts";
export { type AppOptions, createApp } from "./http/app.ts";
export { parseRequest } from "./http/body.ts";
export { explainError, logRefusal, statusOf } from "./http/errors.ts";
export { isUuid, quote } from "./identifiers.ts";
export * from "./instances/drift.ts";
export { versionsOf } from "./instances/inspect.ts";
export { type Instance, instances, liveInstances, readInstance } from "./instances/store.ts";
export { updateInstance } from "./instances/update.ts";
export type { WakeQueue } from "./jobs/queue.ts";
export { type RunningWorker, startWorker } from "./jobs/worker.ts";
export { endOfBlock, isBlocked } from "./maintenance/block.ts";
export { changeMaintenance } from "./maintenance/change.ts";
export { maintenanceOf } from "./maintenance/inspect.ts";
export { nextWindowAt } from "./maintenance/window.ts";
export { gaugeBy } from "./monitoring/families.ts";
export { nodesOf } from "./nodes/find.ts";
export { historyOf, proposeRecovery } from "./nodes/inspect.ts";
export { commandInstance, commandNode, recoverInstance, switchOver } from "./nodes/request.ts";
export { notify } from "./notifications/outbox.ts";
export { startNotificationWorker } from "./notifications/worker.ts";
export { openApiDocument } from "./openapi/document.ts";
export { latestOperation, type Operation, operationRequestedBy, operations } from "./operations/store.ts";
export { runToEnd, startOperationWorker } from "./operations/worker.ts";
export { offeredPlan, planName } from "./plans/find.ts";
export * from "./public/activity.ts";
export { forDevelopers } from "./public/censor.ts";
export { metricsOf, publicClusterOf } from "./public/cluster.ts";
export { publicInstanceOf } from "./public/instance.ts";
export { takeSurvey } from "./sources/survey.ts";
export { higherMajorFor } from "./upgrades/offer.ts";
