/** `serve` answers requests, `worker` carries them out, and `up` does both. */
export type Role = "up" | "serve" | "worker";
