/** Three nodes of either system, as far as the benchmarks need to know them. */
export interface Cluster {
  name: string;
  /** Where a client may find the primary. */
  uris: string[];
  /** Waits until a primary serves and both standbys stream from it, ready to take over. */
  settle(): Promise<Roles>;
  switchover(): Promise<void>;
  /** Keeps a node that is about to be killed from being restarted. Gives the function that brings it back. */
  keepDown(node: ClusterNode): () => void;
}

export interface Roles {
  primary: ClusterNode;
  standby: ClusterNode;
}

export interface ClusterNode {
  /** Straight to its PostgreSQL. */
  uri: string;
  /** Howdah's agent, or Patroni. */
  agentPid: number;
  dataDir: string;
}
