import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { stringify } from "yaml";
import * as z from "zod";
import { findFreePorts } from "../../packages/host/src/index.ts";
import { request } from "../../test/harness/http.ts";
import { query } from "../../test/harness/index.ts";
import type { Cluster, ClusterNode } from "./cluster.ts";
import { type EtcdMember, startEtcd } from "./etcd.ts";
import { type Daemon, findPostgres, HOST, makeFolder, startDaemon } from "./programs.ts";

/** Patroni asks that loop_wait + 2 * retry_timeout be at most ttl. */
const TIMERS = { ttl: 20, loop_wait: 2, retry_timeout: 9 };
const POLL_MS = 200;

const clusterView = z.object({ members: z.array(z.object({ name: z.string(), role: z.string(), state: z.string() })) });

interface Place {
  name: string;
  port: number;
  apiPort: number;
}

interface Shared {
  etcd: EtcdMember[];
  binDir: string;
  login: { username: string; password: string };
}

interface Member extends ClusterNode {
  name: string;
  api: string;
  daemon: Daemon;
  restart(): void;
}

/** Three nodes in synchronous mode, beside an etcd of three members that no fault touches. */
export async function startPatroni(scratch: string): Promise<Cluster & { etcd: EtcdMember[] }> {
  const etcd = await startEtcd(scratch);
  const login = { username: "postgres", password: randomUUID() };
  const shared = { etcd, login, binDir: (await findPostgres()).binDir };
  const ports = await findFreePorts(HOST, 6);
  const members = await Promise.all(
    [0, 1, 2].map((i) => {
      const place = { name: `patroni-${i}`, port: Number(ports[i]), apiPort: Number(ports[i + 3]) };
      return startMember(scratch, place, shared);
    }),
  );
  return {
    name: "Patroni",
    etcd,
    uris: members.map(({ uri }) => uri),
    settle: () => settle(members),
    async switchover() {
      const { primary, standby } = await settle(members);
      const body = { leader: primary.name, candidate: standby.name };
      const answer = await request("POST", `${primary.api}/switchover`, login, { body });
      if (answer.status !== 200) throw new Error(`Patroni refused the switchover: ${answer.body}`);
    },
    keepDown: (node) => () => members.find((member) => member === node)?.restart(),
  };
}

async function startMember(scratch: string, place: Place, shared: Shared): Promise<Member> {
  const { username, password } = shared.login;
  const settings = stringify(settingsOf(join(scratch, place.name), place, shared));
  const folder = await makeFolder(scratch, place.name, { "patroni.yml": settings });
  const start = (): Daemon => startDaemon(folder, "patroni", ["patroni.yml"]);
  const member: Member = {
    name: place.name,
    uri: `postgres://${username}:${password}@${HOST}:${place.port}/postgres`,
    api: `http://${HOST}:${place.apiPort}`,
    dataDir: join(folder, "data"),
    daemon: start(),
    get agentPid() {
      return this.daemon.pid;
    },
    restart() {
      this.daemon = start();
    },
  };
  return member;
}

/** The standby that it gives is the synchronous one, the only one that Patroni would promote. */
async function settle(members: Member[]): Promise<{ primary: Member; standby: Member }> {
  const waits = members.map(({ name, daemon, api }) =>
    daemon.until(`${name} to settle`, async () => (await rolesSeenBy(api, members)) ?? sleep(POLL_MS, null)),
  );
  await Promise.all(waits);
  return Promise.any(waits);
}

async function rolesSeenBy(api: string, members: Member[]): Promise<{ primary: Member; standby: Member } | null> {
  const view = clusterView.parse(await (await fetch(`${api}/cluster`)).json());
  const [primary, standby, other] = ["leader", "sync_standby", "replica"].map((role) => {
    const listed = view.members.find((member) => member.role === role && /^(running|streaming)$/.test(member.state));
    return members.find(({ name }) => name === listed?.name);
  });
  if (!primary || !standby || !other) return null;
  // What etcd says may be a loop old.
  const streams = await query(
    primary.uri,
    `select from pg_stat_replication
     where state = 'streaming' and flush_lsn = pg_current_wal_flush_lsn() and (sync_state = 'sync') = (application_name = $1)`,
    [standby.name],
  );
  return streams.length === 2 ? { primary, standby } : null;
}

function settingsOf(folder: string, { name, port, apiPort }: Place, { etcd, binDir, login }: Shared): object {
  const at = (number: number): object => ({ listen: `${HOST}:${number}`, connect_address: `${HOST}:${number}` });
  return {
    scope: "bench",
    name,
    restapi: { ...at(apiPort), authentication: login },
    etcd3: { hosts: etcd.map(({ address }) => address) },
    watchdog: { mode: "off" },
    bootstrap: {
      dcs: { ...TIMERS, synchronous_mode: true, postgresql: { use_pg_rewind: true } },
      initdb: ["data-checksums", { encoding: "UTF8" }],
    },
    postgresql: {
      ...at(port),
      bin_dir: binDir,
      data_dir: join(folder, "data"),
      pgpass: join(folder, "pgpass"),
      authentication: { superuser: login, replication: { ...login, username: "replicator" } },
      parameters: { unix_socket_directories: "" },
      pg_hba: ["all", "replication"].map((database) => `host ${database} all ${HOST}/32 scram-sha-256`),
      basebackup: { checkpoint: "fast" },
    },
  };
}
