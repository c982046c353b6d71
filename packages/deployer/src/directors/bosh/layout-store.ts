import { HowdahError, siteNames } from "@howdah/contracts";
import { idsOf, settledMembership, sitesFor } from "../../procedures/layout.ts";
import { areJobsStopped } from "./nodes.ts";
import { type LayoutRecord, readRecord, writeRecord } from "./record.ts";
import type { DeploymentTasks } from "./work.ts";

/** One attempt's hold on the record. Until a procedure has claimed it, the Director's own states make the layout. */
export class LayoutStore {
  readonly #work: DeploymentTasks;
  readonly #onChange: () => void;
  #claimed: LayoutRecord | null = null;

  constructor(work: DeploymentTasks, onChange: () => void) {
    this.#work = work;
    this.#onChange = onChange;
  }

  /** They count as stopped while their VMs run for a task. */
  get stoppedIds(): string[] {
    return idsOf(this.#claimed?.layout.nodes.filter(({ stopped }) => stopped) ?? []);
  }

  /** Refuses an attempt that a later one has overtaken. */
  async read(): Promise<{ id: string; record: LayoutRecord }> {
    const { client, deployment, tasks, task } = this.#work;
    const { id, record } = await tasks.patiently(() => readRecord(client, deployment));
    if (record && (task.token?.generation ?? Infinity) < record.generation) {
      throw new HowdahError("conflict", "Fenced", "A later attempt has taken the deployment over.");
    }
    if (record?.is_claimed) {
      this.#claimed = record;
      return { id, record };
    }
    const all = await this.#work.nodes();
    const before = record?.layout;
    const names = [...new Set(all.flatMap(({ site }) => site ?? []))];
    const sites = sitesFor(siteNames.safeParse(names).data, before?.sites);
    const nodes = all.map(({ id, position: index, stopped }) => {
      const known = before?.nodes.find((node) => node.id === id);
      const membership = (before?.flip && known?.membership) || settledMembership(sites, { index });
      return { id, index, stopped: stopped || known?.stopped === true, membership };
    });
    const stopped = await tasks.patiently(() => areJobsStopped(client, deployment, all));
    const first = { format: 1, revision: 0, generation: 0, is_claimed: false } as const;
    return { id, record: { ...first, ...record, layout: { ...before, sites, nodes, stopped } } };
  }

  async change(edit: (record: LayoutRecord) => LayoutRecord): Promise<void> {
    const { client, deployment, tasks, task } = this.#work;
    const { id, record } = await this.read();
    // The clock keeps it above what the nodes have stored, should the record have been deleted.
    const revision = Math.max(record.revision + 1, Date.now());
    const next = { ...edit(record), revision, generation: task.token?.generation ?? record.generation };
    await tasks.patiently(() => writeRecord(client, deployment, next, id));
    this.#claimed = next;
    this.#onChange();
  }
}
