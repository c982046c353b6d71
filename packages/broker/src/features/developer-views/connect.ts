// What a developer needs to know to bind an app. No binding's password is read here.
import { type BrokerSettings, errorCode, HowdahError } from "@howdah/contracts";
import { type Endpoints, firstDatabaseIn } from "@howdah/deployer";
import { authority } from "@howdah/host";
import type { InstanceDeps } from "../../broker.ts";
import { type Binding, bindings } from "../../store/bindings.ts";
import { clusterOf, type Instance } from "../../store/instances.ts";
import { assertInstanceOffers } from "../bindings/parameters.ts";

type Privilege = BrokerSettings["bindings"]["allowed_privileges"][number];

export interface ConnectionFacts {
  /** Null while the instance has no nodes. */
  endpoints: Endpoints | null;
  /** The routers, each as `host:port`. */
  addresses: { primary: string[]; reads: string[] };
  /** The first is that of a binding which names none. */
  databases: string[];
  roles: string[];
  /** The newest first. */
  bindings: Pick<Binding, "id" | "state" | "role" | "app_guid" | "created_at" | "parameters">[];
}

/** Those that a bind would not refuse. */
export function privilegesOnOffer(settings: BrokerSettings, instance: Instance): Privilege[] {
  return settings.bindings.allowed_privileges.filter((privilege) => {
    try {
      assertInstanceOffers(settings, instance, "", { role_privileges: [privilege] });
      return true;
    } catch (error) {
      if (error instanceof HowdahError) return false;
      throw error;
    }
  });
}

export async function connectionFactsOf(broker: InstanceDeps, instance: Instance): Promise<ConnectionFacts> {
  const { deployment, deployed, parameters } = instance;
  const { roles = [], databases = [] } = parameters;
  const endpoints =
    deployed &&
    (await clusterOf(broker, instance)
      .endpoints()
      .catch((error: unknown) => (errorCode(error) === "NotDeployed" ? null : Promise.reject(error))));
  const routersAt = (port: number | undefined): string[] =>
    endpoints && port ? [endpoints.host, ...(endpoints.otherHosts ?? [])].map((host) => authority(host, port)) : [];
  return {
    endpoints,
    addresses: { primary: routersAt(endpoints?.port), reads: routersAt(endpoints?.readPort) },
    databases: [...new Set([...(deployed ? [firstDatabaseIn(deployed.manifest)] : []), ...databases])],
    roles,
    bindings: await bindings(broker.db)
      .where({ deployment })
      .select("id", "state", "role", "app_guid", "created_at", "parameters")
      .orderBy("created_at", "desc"),
  };
}
