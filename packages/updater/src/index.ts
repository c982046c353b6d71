import type { Broker, RunningWorker } from "@howdah/broker";
import type { Router } from "express";

export interface Updater {
  /** For the broker's `adminRoutes`. */
  routes: Router;
  startWorker(): Promise<RunningWorker>;
  close(): Promise<void>;
}

export declare function openUpdater(broker: Broker): Updater;
