// A table of routes is the one description of an API. The broker takes its routing, its validation of bodies and its
// OpenAPI document from it, and the CLI its client. The compiler checks each handler and each call against it.
import type * as z from "zod";
import { emptyRequest } from "../admin.ts";
import { exportRequest } from "../export.ts";

/** A body that is not JSON. */
export interface Media {
  mediaType: string;
}

export interface Route {
  /** Unique; generated clients name their functions after it. */
  id: string;
  summary: string;
  query?: z.ZodObject;
  /** An optional one that is missing is read as `{}`. */
  body?: z.ZodType | Media;
  /** By status. Refusals are the same for all routes, and are added to each. */
  answers: Record<number, z.ZodType | Media>;
}

/** By method and path, such as `GET /nodes/{node}`. */
export type Routes = Record<string, Route>;

/** `{ node: string }` for `GET /nodes/{node}`. */
export type ParamsOf<Key> = Record<ParamNames<Key>, string>;
type ParamNames<Key> = Key extends `${string}{${infer Name}}${infer Rest}` ? Name | ParamNames<Rest> : never;

/** The body as a caller sends it, and as its handler gets it. */
export type SentBodyOf<R> = R extends { body: infer Body }
  ? Body extends z.ZodType
    ? z.input<Body>
    : Uint8Array
  : undefined;
export type ParsedBodyOf<R> = R extends { body: z.ZodType } ? NonNullable<z.output<R["body"]>> : undefined;

export type QueryOf<R> = R extends { query: z.ZodType } ? z.output<R["query"]> : never;

export type AnswerOf<R extends Route, Status extends keyof R["answers"] = keyof R["answers"]> = {
  [Each in Status]: R["answers"][Each] extends z.ZodType ? z.output<R["answers"][Each]> : never;
}[Status];

export function splitRouteKey(key: string): { method: string; path: string } {
  const [method = "", path = ""] = key.split(" ");
  return { method, path };
}

/** For a command that refuses a body with anything in it, rather than ignore what the caller meant. */
export const NO_FIELDS = emptyRequest.optional();

export const PROMETHEUS_TEXT: Media = { mediaType: "text/plain" };

export const EXPORT_ROUTE = {
  id: "exportDatabase",
  summary: "Stream a pg_dump of the database; the answer is cut off if the dump fails",
  query: exportRequest,
  answers: { 200: { mediaType: "*/*" } },
} satisfies Route;

export const COMMAND_SUMMARIES = {
  restart: "Restart the nodes one at a time, on the deployed versions",
  recreate: "Recreate the nodes one at a time, keeping their data and the deployed versions",
  stop: "Stop all nodes, keeping their data",
  start: "Start a stopped instance",
};
