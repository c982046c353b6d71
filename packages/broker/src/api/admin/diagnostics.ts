import { ADMIN_DIAGNOSTIC_ROUTES, sessionPid } from "@howdah/contracts";
import type { Router } from "express";
import type { Broker } from "../../broker.ts";
import { logsOf } from "../../features/diagnostics/logs.ts";
import { queriesOf, resetQueries } from "../../features/diagnostics/queries.ts";
import { endSession, sessionsOf } from "../../features/diagnostics/sessions.ts";
import { parseRequest } from "../../input.ts";
import { serve } from "../serve.ts";
import { instanceOf, requestedBy } from "./call.ts";

export function diagnosticRoutes(broker: Broker): Router {
  const { db } = broker;
  return serve(ADMIN_DIAGNOSTIC_ROUTES, {
    "GET /instances/{instance}/logs": async (call) =>
      logsOf(broker, await instanceOf(db, call), call.query(), "operator"),
    "GET /instances/{instance}/sessions": async (call) =>
      sessionsOf(broker, await instanceOf(db, call), call.query(), "operator"),
    async "DELETE /instances/{instance}/sessions/{pid}"(call) {
      const pid = parseRequest("pid", sessionPid, call.params.pid);
      return endSession(broker, await instanceOf(db, call), { ...call.query(), pid, requestedBy });
    },
    "GET /instances/{instance}/queries": async (call) =>
      queriesOf(broker, await instanceOf(db, call), call.query(), "operator"),
    "DELETE /instances/{instance}/queries": async (call) =>
      resetQueries(broker, await instanceOf(db, call), { ...call.query(), requestedBy }),
  });
}
