import type { Broker } from "../../broker.ts";
import { bindings, passwordPlace } from "../../store/bindings.ts";

/** The logins that an instance should have. A binding that is half made counts, and one that is half removed does not. */
export async function boundRoles(
  { db, vault }: Pick<Broker, "db" | "vault">,
  deployment: string,
): Promise<{ name: string; password: string }[]> {
  const bound = await bindings(db).where({ deployment }).whereNot({ state: "deleting" });
  return bound.map((binding) => ({
    name: binding.role,
    password: vault.open(passwordPlace(binding), binding.password),
  }));
}
