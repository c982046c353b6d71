import { type BindingParameters, HowdahError } from "@howdah/contracts";
import type { Knex } from "knex";
import { quote } from "../input.ts";
import { table } from "./table.ts";

/** A row of `bindings`. It is written before its role is made and removed after it is dropped, so no role is lost. */
export interface Binding {
  deployment: string;
  id: string;
  state: "creating" | "ready" | "deleting";
  /** Random, so a binding id that is used again gets another role. */
  role: string;
  /** Sealed. */
  password: Buffer;
  parameters: BindingParameters;
  app_guid: string | null;
  predecessor_id: string | null;
  created_at: Date;
}

export const bindings = table<Binding>("bindings");

export async function requireBinding(db: Knex, deployment: string, id: string): Promise<Binding> {
  const binding = await bindings(db).where({ deployment, id }).first();
  if (!binding) throw noSuchBinding(id);
  return binding;
}

export function passwordPlace({ deployment, role }: Pick<Binding, "deployment" | "role">): string {
  return `role ${role} of deployment ${deployment}`;
}

export function noSuchBinding(id: string): HowdahError {
  return new HowdahError("not-found", "NoSuchBinding", `The instance has no binding ${quote(id)}.`);
}
