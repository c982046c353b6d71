import { exportRequest } from "@howdah/contracts";
import type { ZodObject, ZodType } from "zod";

/** A body that is not JSON. */
export interface Media {
  mediaType: string;
}

/** One route, by the schemas that its handler uses. */
export interface Route {
  /** Unique; generated clients name their functions after it. */
  id: string;
  summary: string;
  query?: ZodObject;
  body?: ZodType | Media;
  /** By status. Refusals are the same for all routes, and are added to each. */
  answers: Record<number, ZodType | Media>;
}

/** By method and path, such as `GET /nodes/{node}`. */
export type Routes = Record<string, Route>;

export const PROMETHEUS_TEXT: Media = { mediaType: "text/plain" };

export const EXPORT_ROUTE: Route = {
  id: "exportDatabase",
  summary: "Stream a pg_dump of the database; the answer is cut off if the dump fails",
  query: exportRequest,
  answers: { 200: { mediaType: "*/*" } },
};

export const COMMAND_SUMMARIES = {
  restart: "Restart the nodes one at a time, on the deployed versions",
  recreate: "Recreate the nodes one at a time, keeping their data and the deployed versions",
  stop: "Stop all nodes, keeping their data",
  start: "Start a stopped instance",
};
