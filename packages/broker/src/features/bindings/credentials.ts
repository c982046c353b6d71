import type { BindingCredentials, BindingParameters, RoleRequest } from "@howdah/contracts";
import type { Endpoints } from "@howdah/deployer";
import { authority } from "@howdah/host";
import type { Broker, ClusterDeps } from "../../broker.ts";
import { type Binding, bindings, passwordPlace } from "../../store/bindings.ts";
import { clusterOf, type Instance } from "../../store/instances.ts";
import { accessOf, isConsumer } from "./parameters.ts";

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
  const { name, password } = loginOf(broker, binding);
  return formatCredentials(endpoints, name, password, binding.parameters);
}

export function formatCredentials(
  ofInstance: Endpoints,
  username: string,
  password: string,
  parameters: BindingParameters = {},
): BindingCredentials {
  // The primary's gateway is the only way in for such a login.
  const gateway = isConsumer(parameters) && { ...ofInstance.replication, readPort: undefined, isPooled: false };
  const endpoints = { ...ofInstance, ...gateway };
  const { database = endpoints.database, uri_format, read_only } = parameters;
  const { host, otherHosts = [], port, readPort, requireTls, isPooled } = endpoints;
  const routers = (at: number): string[] => [host, ...otherHosts].map((each) => authority(each, at));
  const nodes = endpoints.nodes.map((node) => authority(node.host, node.port));
  const [user, secret, path] = [username, password, database].map(encodeURIComponent);
  const timeout = (name: string, addresses: string[]): string[] =>
    addresses.length > 1 ? [`${name}=${CONNECT_TIMEOUT_S}`] : [];
  const uriTo = (scheme: string, addresses: string[], options: string[]): string => {
    const query = [...options, ...timeout("connect_timeout", addresses)].join("&");
    return `${scheme}://${user}:${secret}@${addresses.join(",")}/${path}${query && `?${query}`}`;
  };
  const standardTls = requireTls ? ["sslmode=require"] : [];
  const libpqUri = (at: number): string => uriTo("postgresql", routers(at), standardTls);
  const uri = (at: number): string =>
    uri_format === "libpq" ? libpqUri(at) : uriTo("postgres", routers(at), requireTls ? TLS_OPTIONS : []);
  const jdbcOptions = [
    `user=${user}`,
    `password=${secret}`,
    ...standardTls,
    ...timeout("connectTimeout", routers(port)),
    // A pooled session keeps no named statement, and JDBC names one at its fifth use.
    ...(isPooled ? ["prepareThreshold=0"] : []),
  ];
  return {
    uri: uri(port),
    jdbc_uri: `jdbc:postgresql://${routers(port).join(",")}/${path}?${jdbcOptions.join("&")}`,
    libpq_uri: libpqUri(port),
    // To libpq, a read-only login never finds a node that is "read-write".
    direct_uri: uriTo("postgresql", nodes, [
      `target_session_attrs=${read_only ? "primary" : "read-write"}`,
      ...standardTls,
    ]),
    ...(readPort !== undefined && { read_uri: uri(readPort) }),
    host,
    port,
    hosts: nodes,
    name: database,
    username,
    password,
    cacrt: endpoints.caCertificate,
  };
}

export function loginOf({ vault }: Pick<Broker, "vault">, binding: Binding): RoleRequest {
  const password = vault.open(passwordPlace(binding), binding.password);
  return { name: binding.role, password, access: accessOf(binding.parameters) };
}

/** The logins that an instance should have. A binding that is half made counts, and one that is half removed does not. */
export async function boundRoles(broker: Pick<Broker, "db" | "vault">, deployment: string): Promise<RoleRequest[]> {
  const bound = await bindings(broker.db).where({ deployment }).whereNot({ state: "deleting" });
  return bound.map((binding) => loginOf(broker, binding));
}
