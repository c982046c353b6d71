export { openUpdater, type Updater } from "./updater.ts";
