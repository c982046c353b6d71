import type { Accepted } from "@howdah/contracts";
import type { Response } from "express";
import type { Operation } from "../operations/store.ts";

export const requestedBy = "operator";

export function accept(response: Response, instanceId: string, operation: Operation | null): void {
  const body: Accepted = { instance_id: instanceId, operation: operation?.id ?? null };
  response.status(operation ? 202 : 200).json(body);
}
