// What the procedures need of a Director. It starts, holds and stops nodes and carries tasks to them, and never looks
// into their data. Every call may be repeated, and is refused once a later attempt has claimed the deployment.
import type { AgentConfig, NodeTask, NodeTaskResult } from "@howdah/contracts";
import type { Absences } from "../cluster/absences.ts";
import type { NodeReading } from "../cluster/agents.ts";
import type { Layout } from "./layout.ts";

/** The machines of one deployment, for one attempt at an operation. */
export interface Machines {
  /** The nodes that the attempt goes on without. `readNodes` keeps it up to date. */
  readonly absences: Absences;
  /** Keeps out all other work on that subject, by any process of the control plane. */
  exclusively<T>(subject: "disks" | "verification", work: () => Promise<T>): Promise<T>;

  /** True if no procedure can have left anything undone. For a Director on which a claim is costly. */
  isSettled?(): Promise<boolean>;
  /** From now on the Director refuses every earlier attempt. */
  claim(): Promise<void>;
  /** The Director's copy, by which it restarts nodes while there is no control plane. */
  readLayout(): Promise<Layout>;
  /** Refuses one whose revision is not the next. It starts and stops nothing. */
  writeLayout(layout: Layout): Promise<void>;
  facts(): Promise<DeploymentFacts>;
  readNodes(): Promise<NodeReading[]>;
  /** For people. */
  dataDirOf(id: string): Promise<string>;

  /** Starts or releases a node, unless it runs or the layout keeps it down. Says whether it did. */
  startNode(id: string): Promise<boolean>;
  /** For a node that the layout keeps down. Returns once its PostgreSQL has stopped. */
  holdNode(id: string): Promise<void>;
  /** With no grace. Unless the layout keeps it down, it is started again. */
  killNode(id: string): Promise<void>;
  /** Returns once every agent that runs acts on the layout. With `skipSilent`, only those that answer. */
  publish(options?: { skipSilent?: boolean }): Promise<NodeReading[]>;
  /** Starts whatever leads apps to the primary, and waits for it. */
  startRouter(): Promise<unknown>;
  awaitRouter(): Promise<void>;

  /** Reaches the node's disk whether or not its agent runs. Throws "NodeDown" if its machine is out of reach. */
  runTask<Task extends NodeTask>(id: string, task: Task): Promise<NodeTaskResult<Task["kind"]>>;
  /** Has the primary end the apps' sessions while its standbys still run. It cannot fail. */
  dismissApps(primary: string): Promise<void>;
  /** Returns once all that is committed is in the archive. */
  flushArchive(): Promise<void>;

  /** For stopped nodes: back to what they ran before `NextSoftware.install`. */
  revertSoftware(): Promise<void>;
  /** The node's config from before `NextSoftware.install`. Null once the Director has forgotten it. */
  formerConfigOf(id: string): Promise<AgentConfig | null>;
}

export interface DeploymentFacts {
  /** Of the software that the nodes have. */
  major: number;
  /** Its first deploy has not ended, or its delete has begun. */
  isHalfMade: boolean;
  /** An update has left some node between two states. */
  isHalfUpdated: boolean;
  hasRepository: boolean;
  /** Then what each node needs comes out of the same free space. */
  nodesShareVolume: boolean;
}

/** A higher major of PostgreSQL, with the agent that goes with it. */
export interface NextSoftware {
  readonly major: number;
  /** The new primary need not wait for a majority before it opens. */
  readonly opensAlone: boolean;
  configOf(id: string, layout: Layout): Promise<AgentConfig>;
  /** By an agent that is no older than this software, since an older one may not know the new major. */
  runTask: Machines["runTask"];
  /** Stops the held nodes, and gives them this software. */
  install(): Promise<void>;
}

/** Where an operation's steps are stored. Both calls throw once the attempt has been taken over. */
export interface StepLog {
  /** The layout that any attempt at this operation has stored last. */
  latest(): Promise<Layout | null>;
  append(layout: Layout): Promise<void>;
}
