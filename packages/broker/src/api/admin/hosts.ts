import { HOST_ROUTES } from "@howdah/contracts";
import type { Router } from "express";
import type { Broker } from "../../broker.ts";
import { addHost, drainHost, listHosts, removeHost, undrainHost } from "../../features/hosts/hosts.ts";
import { hostsOf, requestMove } from "../../features/hosts/move.ts";
import { serve } from "../serve.ts";
import { beginOn, requestedBy } from "./call.ts";

export function hostRoutes(broker: Broker): Router {
  return serve(HOST_ROUTES, {
    "GET /hosts": () => listHosts(broker),
    "POST /host-keys": async ({ body }) => hostsOf(broker.deployer).scanKeys(body),
    "POST /hosts": ({ body }) => addHost(broker, body, requestedBy),
    "POST /hosts/{host}/drain": ({ params, body }) =>
      drainHost(broker, params.host, { primariesOnly: body.primaries_only ?? false, requestedBy }),
    "POST /hosts/{host}/undrain": ({ params }) => undrainHost(broker, params.host),
    "POST /hosts/{host}/remove": ({ params, body }) =>
      removeHost(broker, params.host, { lost: body.lost ?? false, requestedBy }),
    "POST /instances/{instance}/move": (call) =>
      beginOn(broker.db, call, (instance) => requestMove(broker, instance, requestedBy)),
  });
}
