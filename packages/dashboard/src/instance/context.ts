import type { Broker, Instance, UpdateDeps, Visitor } from "@howdah/broker";
import type { DashboardSettings, Maintenance, PublicCluster } from "@howdah/contracts";
import type { Form } from "../rendering/form.ts";

/** One request for one instance. */
export interface InstanceContext {
  broker: UpdateDeps & Pick<Broker, "backupJobs" | "logger">;
  settings: DashboardSettings;
  instance: Instance;
  visitor: Visitor;
  name: string;
  /** The path of the instance's overview. */
  base: string;
  query: Form;
}

/** With what the heading and the tabs need anyway. */
export interface TabContext extends InstanceContext {
  cluster: PublicCluster;
  maintenance: Maintenance;
}

export interface Tab {
  /** Under the instance's path. */
  path: string;
  label: string;
  view: string;
  refreshMs: number;
  /** Shown beside the label. */
  count?(context: TabContext): number;
  load(context: TabContext): object | Promise<object>;
}
