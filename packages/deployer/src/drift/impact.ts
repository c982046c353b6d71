export { needsRestart } from "./restart-settings.ts";
