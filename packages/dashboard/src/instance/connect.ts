// Where apps connect, how to bind one, and the bindings that there are. The credentials come from the bind alone.
import { type ConnectionFacts, connectionFactsOf, privilegesOnOffer } from "@howdah/broker";
import type { BindingParameters } from "@howdah/contracts";
import { badge } from "../badges.ts";
import { withQuery } from "../paths.ts";
import { pageOf } from "../rendering/paging.ts";
import type { Tab, TabContext } from "./context.ts";

const UNFINISHED = {
  creating: badge("Being made", "warn", "clock"),
  deleting: badge("Being removed", "warn", "clock"),
};

const PRIVILEGES = {
  CREATEDB: "Also makes databases, as the tests of Django, Rails and Prisma do.",
  CREATEROLE: "Also makes roles.",
  REPLICATION: "Also streams changes out, by logical replication.",
};

export const connectTab: Tab = {
  path: "/connect",
  label: "Connect",
  view: "instance/connect",
  refreshMs: 5000,
  async load(context) {
    const { broker, instance, base, query } = context;
    const facts = await connectionFactsOf(broker, instance);
    const [shown, pager] = pageOf(facts.bindings, query.number("page"), (page) =>
      withQuery(`${base}/connect`, { page }),
    );
    const rows = shown.map(({ state, parameters, created_at, ...binding }) => ({
      ...binding,
      status: state === "ready" ? null : UNFINISHED[state],
      parameters: Object.keys(parameters).length > 0 ? JSON.stringify(parameters) : null,
      at: created_at.toISOString(),
    }));
    return { address: addressOf(facts), ways: waysToBind(context, facts), rows, pager };
  },
};

function addressOf({ endpoints, addresses, databases, roles }: ConnectionFacts): { name: string; value: string }[] {
  if (!endpoints) return [];
  const { requireTls, isPooled } = endpoints;
  return [
    { name: "Primary", value: addresses.primary.join(", ") },
    ...(addresses.reads.length > 0 ? [{ name: "For reads", value: addresses.reads.join(", ") }] : []),
    { name: "TLS", value: requireTls ? "Required" : "Optional" },
    { name: "Pooling", value: isPooled ? "By transaction" : "None" },
    { name: "Databases", value: databases.join(", ") },
    { name: "Named roles", value: roles.join(", ") || "None" },
  ];
}

/** Where the instance lacks a role or a second database, the commands add one first. */
function waysToBind({ broker, instance, name }: TabContext, { roles, databases }: ConnectionFacts): object[] {
  const isOnCloudFoundry = instance.context.platform === "cloudfoundry";
  const subject = shellWord(name);
  const bind = isOnCloudFoundry ? `cf bind-service my-app ${subject}` : `howdah bind ${subject} my-app`;
  const update = isOnCloudFoundry ? `cf update-service ${subject} --wait` : `howdah update ${subject}`;
  const given = (parameters: object): string => `-c '${JSON.stringify(parameters)}'`;
  const way = (title: string, text: string, parameters: BindingParameters, lacking?: object | false): object => ({
    title,
    text,
    commands: [...(lacking ? [`${update} ${given(lacking)}`] : []), `${bind} ${given(parameters)}`],
  });
  const [[role = "web"], [, database = "reports"]] = [roles, databases];
  return [
    { title: "Full access", text: "Can do anything in the instance's databases.", commands: [bind] },
    way("Read-only", "Reads every table, later ones too, and changes nothing.", { read_only: true }),
    way("As a named role", "Has only what that role was granted.", { role }, roles.length === 0 && { roles: [role] }),
    way(
      "For another database",
      "Has that one in its URIs.",
      { database },
      databases.length < 2 && { databases: [database] },
    ),
    ...privilegesOnOffer(broker.settings, instance).map((privilege) =>
      way(`With ${privilege}`, PRIVILEGES[privilege], { role_privileges: [privilege] }),
    ),
    way("With a standard URI", "For buildpacks that copy the uri to DATABASE_URL.", { uri_format: "libpq" }),
  ];
}

/** A name may hold anything, and these commands are pasted into a shell. */
function shellWord(text: string): string {
  return /^[\w.-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
