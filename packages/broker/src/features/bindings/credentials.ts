import type { BindingCredentials } from "@howdah/contracts";
import type { Endpoints } from "@howdah/deployer";
import { authority } from "@howdah/host";
import type { Broker, ClusterDeps } from "../../broker.ts";
import { type Binding, bindings, passwordPlace } from "../../store/bindings.ts";
import { clusterOf, type Instance } from "../../store/instances.ts";

/**
 * The one spelling that makes both clients encrypt without a CA file. node-postgres reads `sslmode=no-verify`, and
 * would take `require` to mean a public CA. libpq reads `ssl=true` as `sslmode=require`, which replaces the value
 * before it that libpq does not know.
 */
const TLS_OPTIONS = ["sslmode=no-verify", "ssl=true"];
/** A host that has lost its power refuses nothing, so a client would wait minutes before it tried the next. */
const CONNECT_TIMEOUT_S = 2;

/** Made afresh at each call, since an update may change the nodes or turn on TLS. */
export async function credentialsOf(
  broker: ClusterDeps,
  instance: Instance,
  binding: Binding,
): Promise<BindingCredentials> {
  const endpoints = await clusterOf(broker, instance).endpoints();
  return formatCredentials(endpoints, binding.role, broker.vault.open(passwordPlace(binding), binding.password));
}

export function formatCredentials(endpoints: Endpoints, username: string, password: string): BindingCredentials {
  const { host, otherHosts = [], port, readPort, database, requireTls } = endpoints;
  const address = (at: number): string =>
    `${[host, ...otherHosts].map((each) => authority(each, at)).join(",")}/${encodeURIComponent(database)}`;
  const [user, secret] = [username, password].map(encodeURIComponent);
  const timeout = (name: string): string[] => (otherHosts.length > 0 ? [`${name}=${CONNECT_TIMEOUT_S}`] : []);
  const options = [...(requireTls ? TLS_OPTIONS : []), ...timeout("connect_timeout")].join("&");
  const jdbcOptions = [
    `user=${user}`,
    `password=${secret}`,
    ...(requireTls ? ["sslmode=require"] : []),
    ...timeout("connectTimeout"),
  ];
  const uri = (at: number): string => `postgres://${user}:${secret}@${address(at)}${options && `?${options}`}`;
  return {
    uri: uri(port),
    jdbc_uri: `jdbc:postgresql://${address(port)}?${jdbcOptions.join("&")}`,
    ...(readPort !== undefined && { read_uri: uri(readPort) }),
    host,
    port,
    hosts: endpoints.nodes.map((node) => authority(node.host, node.port)),
    name: database,
    username,
    password,
    cacrt: endpoints.caCertificate,
  };
}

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
