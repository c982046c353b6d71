// Logs, sessions and queries. The public API answers with bare lists, and tells the rest in headers.
import {
  appSession,
  endedSession,
  logEntry,
  logPage,
  logQuery,
  nodeChoice,
  queriesQuery,
  queriesReset,
  queryCost,
  queryList,
  sessionList,
} from "../diagnostics.ts";
import type { Routes } from "./route.ts";

const LOGS = {
  id: "listLogEntries",
  summary: "Read PostgreSQL's log from all nodes, the oldest first",
  query: logQuery,
};
const SESSIONS = { id: "listSessions", summary: "List the apps' sessions, and who blocks whom", query: nodeChoice };
const QUERIES = { id: "listQueries", summary: "List the apps' queries, the costliest first", query: queriesQuery };
const END = { id: "endSession", summary: "End an app's session", query: nodeChoice, answers: { 200: endedSession } };
const RESET = {
  id: "resetQueries",
  summary: "Start the query statistics anew",
  query: nodeChoice,
  answers: { 200: queriesReset },
};

/** Under `/admin`. */
export const ADMIN_DIAGNOSTIC_ROUTES = {
  "GET /instances/{instance}/logs": { ...LOGS, answers: { 200: logPage } },
  "GET /instances/{instance}/sessions": { ...SESSIONS, answers: { 200: sessionList } },
  "DELETE /instances/{instance}/sessions/{pid}": END,
  "GET /instances/{instance}/queries": { ...QUERIES, answers: { 200: queryList } },
  "DELETE /instances/{instance}/queries": RESET,
} satisfies Routes;

/** Under `/v1/instances/{id}`. */
export const PUBLIC_DIAGNOSTIC_ROUTES = {
  "GET /logs": { ...LOGS, answers: { 200: logEntry.array() } },
  "GET /sessions": { ...SESSIONS, answers: { 200: appSession.array() } },
  "DELETE /sessions/{pid}": END,
  "GET /queries": { ...QUERIES, answers: { 200: queryCost.array() } },
  "DELETE /queries": RESET,
} satisfies Routes;
