// A program of its own, run in a thread that lasts one attempt. So the agent's loop never waits for a channel, and its
// memory holds no mail library.
import { parentPort, workerData } from "node:worker_threads";
import { sendNotification } from "@howdah/host";

void sendNotification(workerData.channel, workerData.notification).then((error) => parentPort?.postMessage(error));
