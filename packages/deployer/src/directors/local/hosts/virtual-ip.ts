// keepalived holds `virtual_ip` on one live host. Any host will do, since each has a router for every deployment. So two
// hosts that both hold it during a partition do no harm.
import { createHash } from "node:crypto";
import { join } from "node:path";
import type { DirectorContext } from "../context.ts";
import { HOST_FOLDER } from "../paths.ts";
import type { HostRef } from "../record.ts";
import { installSoftware } from "./software.ts";
import { type Ssh, sshTo } from "./ssh.ts";
import { startUnit, stopUnits } from "./systemd.ts";

export const VIRTUAL_IP_UNIT = "howdah-virtual-ip";
const CONFIG = join(HOST_FOLDER, "keepalived.conf");

const UNIT_FILE = `[Unit]
Description=Howdah's virtual IP address
Wants=network-online.target
After=network-online.target
RequiresMountsFor=${HOST_FOLDER}
ConditionPathExists=${CONFIG}
StartLimitIntervalSec=0

[Service]
Type=exec
RuntimeDirectory=${VIRTUAL_IP_UNIT}
ExecStart=/usr/sbin/keepalived --dont-fork --vrrp --use-file ${CONFIG} --pid %t/${VIRTUAL_IP_UNIT}/main.pid --vrrp_pid %t/${VIRTUAL_IP_UNIT}/vrrp.pid
Restart=always
RestartSec=1

[Install]
WantedBy=multi-user.target
`;

/** Takes the config on standard input. A reload keeps the address where it is. */
const UPDATE_CONFIG = `cat >${CONFIG}.part; chmod 644 ${CONFIG}.part
if cmp -s ${CONFIG}.part ${CONFIG}; then rm ${CONFIG}.part; exit; fi
sync ${CONFIG}.part; mv ${CONFIG}.part ${CONFIG}; sync "$ROOT"
systemctl kill --kill-who=main --signal=HUP ${VIRTUAL_IP_UNIT}.service 2>/dev/null || true`;
const FIND_INTERFACE = `ip -o address show | awk -v ip="$1" 'index($4, ip "/") == 1 || $4 == ip { print $2; exit }'`;

/** Lost hosts stay among the `peers`, so that one which returns hears that the address is taken. */
export async function keepVirtualIp(
  context: DirectorContext,
  host: HostRef,
  { address, peers, isRunning }: { address: string; peers: HostRef[]; isRunning: boolean },
): Promise<void> {
  const ssh = sshTo(context, host);
  await installSoftware(context, host, { packages: ["keepalived"] });
  const device = (await ssh.run(FIND_INTERFACE, [host.ip])).trim();
  const others = [...new Set(peers.map(({ ip }) => ip))].filter((ip) => ip !== host.ip);
  await ssh.run(UPDATE_CONFIG, [], { input: renderConfig(address, device, host.ip, others) });
  if (!isRunning) await startUnit(ssh, VIRTUAL_IP_UNIT, UNIT_FILE);
}

export async function dropVirtualIp(ssh: Ssh): Promise<void> {
  await stopUnits(ssh, [`${VIRTUAL_IP_UNIT}.service`], { gracefully: true });
  await ssh.run(`rm -f ${CONFIG}`);
}

function renderConfig(address: string, device: string, own: string, others: string[]): string {
  const routerId = 1 + (createHash("sha256").update(address).digest().readUInt16BE() % 255);
  // Unicast, since many networks carry no multicast.
  const unicast =
    others.length > 0 ? `  unicast_src_ip ${own}\n  unicast_peer {\n    ${others.join("\n    ")}\n  }\n` : "";
  return `global_defs {
  vrrp_version 3
  vrrp_garp_master_refresh 5
}
vrrp_instance howdah {
  interface ${device}
  virtual_router_id ${routerId}
  state BACKUP
  nopreempt
  advert_int 0.5
${unicast}  virtual_ipaddress {
    ${address}
  }
}
`;
}
