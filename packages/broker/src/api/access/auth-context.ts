import type { Broker, LoginDeps } from "../../broker.ts";
import type { CloudFoundry } from "./cloud-foundry/connect.ts";
import type { FailedLogins } from "./failed-logins.ts";

/** What the guard of the public API, or of the dashboard, works with. */
export interface AuthContext {
  broker: LoginDeps & Pick<Broker, "logger" | "tokens">;
  cloudFoundry: CloudFoundry | null;
  failures: FailedLogins;
}
