import { addHost, drainHost, listHosts, removeHost, undrainHost } from "@howdah/broker";
import { addHostRequest, type HostChange, type HostState, type HostSummary, HowdahError } from "@howdah/contracts";
import { type Badge, badge } from "../badges.ts";
import { formatBytes } from "../format.ts";
import { HOSTS, ROOT } from "../paths.ts";
import type { Dialog } from "../rendering/dialog.ts";
import { checkForm, type Form, formOf } from "../rendering/form.ts";
import { announcing, type Page } from "../rendering/page.ts";
import { type FleetContext, fleetTabs } from "./context.ts";

interface HostAction {
  label: string;
  explanation: string;
  dangerous?: boolean;
  appliesTo(host: HostSummary): boolean;
  perform(context: FleetContext, name: string): Promise<HostChange>;
}

const STATES: Record<HostState, Badge> = {
  ready: badge("Ready", "good"),
  draining: badge("Draining", "busy"),
  drained: badge("Drained", "neutral", "stop"),
  unreachable: badge("Unreachable", "bad"),
};

const ACTIONS: Record<string, HostAction> = {
  drain: {
    label: "Drain",
    explanation: "Its nodes are rebuilt on other hosts while apps run, and it takes no new node.",
    appliesTo: ({ state, nodes }) => state === "ready" || (state !== "unreachable" && nodes.length > 0),
    perform: ({ broker, visitor }, name) =>
      drainHost(broker, name, { primariesOnly: false, requestedBy: visitor.actor }),
  },
  "drain-primaries": {
    label: "Drain primaries",
    explanation: "Each primary on it switches over, as before a reboot. Its nodes stay, and it takes no new node.",
    appliesTo: ({ state, nodes }) => state === "ready" && nodes.length > 0,
    perform: ({ broker, visitor }, name) =>
      drainHost(broker, name, { primariesOnly: true, requestedBy: visitor.actor }),
  },
  undrain: {
    label: "Undrain",
    explanation: "It takes new nodes again. None moves back by itself.",
    appliesTo: ({ state }) => state === "draining" || state === "drained",
    perform: ({ broker }, name) => undrainHost(broker, name),
  },
  remove: {
    label: "Remove",
    explanation: "Its routers stop, and Howdah's files on it are removed.",
    dangerous: true,
    appliesTo: ({ state, nodes }) => state !== "unreachable" && nodes.length === 0,
    perform: ({ broker, visitor }, name) => removeHost(broker, name, { lost: false, requestedBy: visitor.actor }),
  },
  "give-up": {
    label: "Remove as lost",
    explanation:
      "Its nodes are rebuilt on other hosts. Should it return, its old nodes are removed. This cannot be undone.",
    dangerous: true,
    appliesTo: ({ state }) => state === "unreachable",
    perform: ({ broker, visitor }, name) => removeHost(broker, name, { lost: true, requestedBy: visitor.actor }),
  },
};

const LABELS = {
  name: "The name",
  address: "The address",
  port: "The port",
  user: "The user",
  zone: "The zone",
  fingerprint: "The fingerprint",
  identity: "The private key",
};

export async function hostsPage({ broker }: FleetContext): Promise<Page> {
  const hosts = await listHosts(broker);
  const share = ({ reserved, total }: HostSummary["memory_mb"]): string =>
    `${formatBytes(reserved * 2 ** 20)} of ${formatBytes(total * 2 ** 20)}`;
  const rows = hosts.map((host) => ({
    ...host,
    status: STATES[host.state],
    memory: share(host.memory_mb),
    disk: share(host.disk_mb),
    instances: host.nodes.map(({ instance_id, instance_name }) => ({
      name: instance_name ?? instance_id,
      href: `${ROOT}/instances/${encodeURIComponent(instance_id)}`,
    })),
    actions: Object.entries(ACTIONS).flatMap(([path, { label, appliesTo }]) =>
      appliesTo(host) ? { label, href: `${HOSTS}/${host.name}/${path}` } : [],
    ),
  }));
  const data = {
    rows,
    warnings: [...new Set(hosts.flatMap(({ warnings }) => warnings))],
    add: broker.deployer.director.hosts && `${HOSTS}/add`,
  };
  return { view: "fleet/hosts", title: "Hosts", tabs: fleetTabs(HOSTS), refreshMs: 5000, data };
}

const addDialog: Dialog<FleetContext> = {
  path: "/hosts/add",
  // The private key is never sent back.
  ask: (_context, sent) => ({
    title: "Add a host",
    view: "fleet/ask-host",
    data: { sent: fieldsOf(sent ?? formOf({})) },
    button: "Add a host",
    back: HOSTS,
  }),
  async submit({ broker, visitor }, form) {
    const request = checkForm(addHostRequest, { ...fieldsOf(form), identity: form.text("identity") }, LABELS);
    return outcomeOf(await addHost(broker, request, visitor.actor));
  },
};

export const hostDialogs: Dialog<FleetContext>[] = [
  addDialog,
  ...Object.entries(ACTIONS).map(
    ([path, { label, explanation, dangerous = false, perform }]): Dialog<FleetContext> => ({
      path: `/hosts/:host/${path}`,
      ask: ({ request }) => ({
        title: `${label}: ${request.params.host}`,
        view: "partials/explanation",
        data: { explanation },
        button: label,
        dangerous,
        back: HOSTS,
      }),
      submit: async (context) => outcomeOf(await perform(context, String(context.request.params.host))),
    }),
  ),
];

function fieldsOf(form: Form): object {
  const texts = ["name", "address", "user", "zone", "fingerprint"].map((name) => [name, form.text(name)]);
  return { ...Object.fromEntries(texts), port: form.number("port") };
}

function outcomeOf({ moves }: HostChange): string {
  const refusals = moves.flatMap(({ instance_id, instance_name, refusal }) =>
    refusal ? `${instance_name ?? instance_id} has not moved. ${refusal}` : [],
  );
  if (refusals.length > 0) throw new HowdahError("refused", "MoveRefused", refusals.join(" "));
  return announcing(HOSTS, "host");
}
