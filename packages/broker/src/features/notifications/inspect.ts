// What the operator can see of notifications, and the test of the channels.
import { type ChannelTest, HowdahError, type NotificationLog, type NotificationRecord } from "@howdah/contracts";
import type { Cluster } from "@howdah/deployer";
import { sendNotification, testNotification } from "@howdah/host";
import type { Broker, InstanceDeps } from "../../broker.ts";
import { assertRunning, clusterOf, requireInstanceByIdOrName } from "../../store/instances.ts";

export function testChannels({ notifications: { channels } }: Pick<Broker, "notifications">): Promise<ChannelTest[]> {
  if (channels.length === 0) {
    throw new HowdahError("refused", "NoChannels", "There is no notification channel.", {
      hint: 'Add one to the setting "notifications.channels", as in docs/notifications.md, and start Howdah again.',
    });
  }
  const test = testNotification({ instance: null, node: null }, new Date());
  return Promise.all(
    channels.map(async (each) => ({ node: null, channel: each.name, error: await sendNotification(each, test) })),
  );
}

/** Nodes that cannot talk have different copies. Of each notification, the one that has come furthest is shown. */
export async function logOfNodes(cluster: Cluster): Promise<NotificationLog> {
  const reports = await cluster.report("notifications");
  const attempts = ({ deliveries }: NotificationRecord): number =>
    deliveries.reduce((sum, each) => sum + each.attempts, 0);
  const copies = reports.flatMap(({ report }) => report ?? []).sort((a, b) => attempts(a) - attempts(b));
  const records = [...new Map(copies.map((each) => [each.notification.id, each])).values()];
  return {
    records: records.sort((a, b) => Date.parse(a.notification.at) - Date.parse(b.notification.at)),
    unreachable: reports.filter(({ report }) => report === null).map(({ node_id }) => node_id),
  };
}

export async function runningCluster(broker: InstanceDeps, wanted: string): Promise<Cluster> {
  const instance = await requireInstanceByIdOrName(broker.db, wanted);
  assertRunning(instance);
  return clusterOf(broker, instance);
}
