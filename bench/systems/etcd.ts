import { findFreePorts } from "../../packages/host/src/index.ts";
import { HOST, makeFolder, startDaemon } from "./programs.ts";

export interface EtcdMember {
  pid: number;
  /** `host:port`, for clients. */
  address: string;
}

/** Three members with default settings. */
export async function startEtcd(scratch: string): Promise<EtcdMember[]> {
  const ports = await findFreePorts(HOST, 6);
  const members = [0, 1, 2].map((index) => ({
    name: `etcd-${index}`,
    address: `${HOST}:${ports[index]}`,
    peerUrl: `http://${HOST}:${ports[index + 3]}`,
  }));
  return Promise.all(
    members.map(async ({ name, address, peerUrl }) => {
      const daemon = startDaemon(await makeFolder(scratch, name), "etcd", [
        `--name=${name}`,
        "--data-dir=data",
        `--listen-client-urls=http://${address}`,
        `--advertise-client-urls=http://${address}`,
        `--listen-peer-urls=${peerUrl}`,
        `--initial-advertise-peer-urls=${peerUrl}`,
        `--initial-cluster=${members.map((member) => `${member.name}=${member.peerUrl}`).join(",")}`,
      ]);
      await daemon.until("etcd to serve", async () => (await fetch(`http://${address}/health`)).ok);
      return { pid: daemon.pid, address };
    }),
  );
}
