import pg from "pg";
import { expect, onTestFinished } from "vitest";
import { fillTables } from "../../bench/pgbench.ts";
import { underPgbench } from "../../bench/updates/under-pgbench.ts";
import { bindingDetails, type NodeStatus } from "../../packages/contracts/src/index.ts";
import { eventually, type Howdah, query } from "../harness/index.ts";

export async function bind(howdah: Howdah, id: string) {
  const { body } = await howdah.admin("PUT", `/admin/instances/shop/bindings/${id}`);
  const { credentials } = bindingDetails.parse(body);
  return { ...credentials, read_uri: credentials.read_uri ?? "" };
}

/** A session that lasts until the test ends. `ended` resolves when the other side ends it. */
export async function openSession(uri: string) {
  const client = new pg.Client(uri).on("error", () => {});
  const ended = new Promise<void>((resolve) => client.on("end", resolve));
  onTestFinished(() => void client.connection.stream.destroy());
  await client.connect();
  return Object.assign(client, { ended });
}

/** The port of the node that a new connection reaches. */
export async function portBehind(uri: string) {
  return (await query(uri, "select inet_server_port() as port"))[0]?.port;
}

export async function expectSpread(readUri: string, standbys: NodeStatus[]) {
  const [seen, ports] = [new Set(), new Set(standbys.map(({ port }) => port))];
  await eventually("every standby to get a reader", async () => {
    // HAProxy hangs up until a standby has passed its check.
    await portBehind(readUri).then(
      (port) => seen.add(port),
      () => {},
    );
    return seen.size >= ports.size;
  });
  expect(seen).toEqual(ports);
}

export async function expectNoFailedTransaction(
  howdah: Howdah,
  uri: string,
  work: () => Promise<unknown>,
  args: string[] = [],
) {
  const [tables] = await query(uri, "select to_regclass('pgbench_history') as history");
  if (!tables?.history) await fillTables(howdah.scratch, uri, 1);
  const load = await underPgbench({ scratch: howdah.scratch, uri, args: ["--client=4", "--rate=100", ...args] }, work);
  expect(load).toMatchObject({ failures: 0, lost: 0, complaints: "" });
  expect(load.transactions).toBeGreaterThan(100);
}

/** The processes whose program has that name. */
export async function running(howdah: Howdah, program: string) {
  return (await howdah.processes()).filter(({ command }) => command.split(" ")[0]?.endsWith(`/${program}`));
}

export function plan(name: string, nodes: number, ...ops_files: string[]) {
  return { id: name, name, description: name, template: "postgresql-cluster", values: { nodes }, ops_files };
}

/** Clients of each uri that stay connected, and run one transaction after the other. `end` gives their errors. */
export async function keepBusy(uris: string[], clientsOfEach: number) {
  const sessions = await Promise.all(
    uris.flatMap((uri) => Array.from({ length: clientsOfEach }, () => openSession(uri))),
  );
  const [done, errors] = [sessions.map(() => 0), new Set<string>()];
  let isOver = false;
  onTestFinished(() => {
    isOver = true;
  });
  const loops = sessions.map(async (session, index) => {
    while (!isOver && errors.size === 0) {
      await session.query("select pg_sleep(0.2)").catch(({ message }) => errors.add(message));
      done[index]++;
    }
  });
  return {
    /** Until every client has finished another transaction. */
    async progress() {
      const before = [...done];
      await eventually(
        "every client to be served",
        () => errors.size > 0 || done.every((count, at) => count > before[at]),
      );
      expect([...errors]).toEqual([]);
    },
    async end() {
      isOver = true;
      await Promise.all(loops);
      await Promise.all(sessions.map((session) => session.end()));
      return [...errors];
    },
  };
}
