// How the pieces are wired:
//
//   const broker = await openBroker({ databaseUrl, encryptionKey, settings, deployer, logger });
//   const updater = openUpdater(broker);
//   const app = createApp(broker, { credentials, adminRoutes: [updater.routes] });   // the HTTP half
//   const workers = [await startOperationWorker(broker), await updater.startWorker()];   // the worker half
//
// To end: close the server, stop the workers, then `updater.close()` and `broker.close()`.
export { type Broker, type BrokerOptions, openBroker } from "./broker.ts";
export { type AppOptions, createApp } from "./http/app.ts";
export type { Login } from "./http/login.ts";
export { isUuid } from "./identifiers.ts";
export { outdatedInstances } from "./instances/drift.ts";
export { type Instance, readInstance } from "./instances/store.ts";
export { updateInstance } from "./instances/update.ts";
export { openQueue, type WakeQueue } from "./jobs/queue.ts";
export { type RunningWorker, startWorker } from "./jobs/worker.ts";
export { historyOf, proposeRecovery } from "./nodes/inspect.ts";
export { commandNode, recoverInstance, switchOver } from "./nodes/request.ts";
export { type Operation, operationRequestedBy } from "./operations/store.ts";
export { runToEnd, startOperationWorker } from "./operations/worker.ts";
