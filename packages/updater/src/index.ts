export type { Errands } from "./errands.ts";
export { openUpdater, type Updater } from "./updater.ts";
