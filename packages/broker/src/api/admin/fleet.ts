import { FLEET_ROUTES, type InstanceDrift, NOTIFICATION_ROUTES, nodeMetricsQuery } from "@howdah/contracts";
import type { Router } from "express";
import type { Broker } from "../../broker.ts";
import { parseFleetQuery, queryFleet } from "../../features/fleet/query.ts";
import { outdatedInstances, presentDrift } from "../../features/instances/drift.ts";
import { nodeMetrics, scrapeTargets } from "../../features/monitoring/node-metrics.ts";
import { logOfNodes, runningCluster, testChannels } from "../../features/notifications/inspect.ts";
import { latestRecords } from "../../features/notifications/outbox.ts";
import { certificatesOfFleet } from "../../features/sources/inspect.ts";
import { checkIdentifier, parseRequest } from "../../input.ts";
import { requireInstanceByIdOrName } from "../../store/instances.ts";
import { sendMetrics, serve } from "../serve.ts";

export function fleetRoutes(broker: Broker): Router {
  return serve(FLEET_ROUTES, {
    "GET /fleet": ({ request }) => queryFleet(broker, parseFleetQuery(request.query)),
    async "GET /drift"() {
      const drift: InstanceDrift[] = [];
      for await (const outdated of outdatedInstances(broker)) drift.push(presentDrift(broker.settings, outdated));
      return drift;
    },
    "GET /certificates": () => certificatesOfFleet(broker.db),
    "GET /scrape-targets": ({ request }) => scrapeTargets(broker, request.host),
    // The instance is in the query, because Prometheus cannot be given a path that holds an encoded slash.
    async "GET /node-metrics"({ request, response }) {
      const wanted = checkIdentifier("instance id", parseRequest("query", nodeMetricsQuery, request.query).instance);
      await sendMetrics(response, await nodeMetrics(broker, await requireInstanceByIdOrName(broker.db, wanted)));
    },
  });
}

export function notificationRoutes(broker: Broker): Router {
  return serve(NOTIFICATION_ROUTES, {
    "GET /notifications": async () => ({ records: await latestRecords(broker.db), unreachable: [] }),
    "POST /notifications/test": () => testChannels(broker),
    "GET /instances/{instance}/notifications": async ({ params }) =>
      logOfNodes(await runningCluster(broker, params.instance)),
    "POST /instances/{instance}/notifications/test": async ({ params }) =>
      (await runningCluster(broker, params.instance)).testNotifications(),
  });
}
