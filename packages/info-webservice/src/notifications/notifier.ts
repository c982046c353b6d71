// Looks at the agent once a second, and never the other way round: nothing here can hold up an election.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type ChannelTest,
  type Delivery,
  describeError,
  type Election,
  HowdahError,
  type Incident,
  type NotificationProperties,
  type NotificationRecord,
} from "@howdah/contracts";
import { afterAttempt, testNotification, withoutChannel } from "@howdah/host";
import type { AgentView } from "../agent-view.ts";
import type { Elections } from "../monitoring/elections.ts";
import { sendInThread } from "./dispatch.ts";
import { announceIncident } from "./incidents.ts";
import { dueDeliveries, type Entry } from "./ledger.ts";
import { announceElection, type Clocks, type Moment, review } from "./review.ts";
import { Sharing } from "./sharing.ts";
import { isSpeaker } from "./speaker.ts";
import { LedgerStore } from "./store.ts";
import { leaderSeenBy, type ObservedAgent, viewOf } from "./view.ts";

type NotifyingAgent = ObservedAgent &
  Pick<AgentView, "node" | "events" | "closing" | "closed" | "record"> & { elections: Pick<Elections, "journal"> };

const LOOK_MS = 1000;

interface Desk {
  store: LedgerStore;
  sharing: Sharing;
}

export class Notifier {
  readonly #agent: NotifyingAgent;
  /** The channels on which an attempt is under way. */
  readonly #busy = new Set<string>();
  #desk: Promise<Desk> | null = null;
  #isLooking = false;
  #clocks: Clocks = new Map();
  /** The latest election that is no news. */
  #announced: Election | undefined;
  /** Since when this node has been the speaker. */
  #speaksSinceMs: number | null = null;

  constructor(agent: NotifyingAgent) {
    this.#agent = agent;
  }

  /** Without channels it has no timer, and reads no file. */
  start(): void {
    const wake = (): void => {
      if (!this.#isLooking && this.#settings()) void this.#keepLooking();
    };
    this.#agent.events.on("change", wake);
    wake();
  }

  async records(): Promise<NotificationRecord[]> {
    const entries = this.#settings() ? (await this.#open()).store.entries : [];
    return entries.map(({ notification, deliveries }) => ({ notification, deliveries }));
  }

  async answerPeer(body: unknown): Promise<object> {
    this.#requireSettings();
    return (await this.#open()).sharing.answer(body);
  }

  /** What the supervisor has replaced. The ledger brings it to the speaker. */
  async announce(incidents: Incident[]): Promise<void> {
    const settings = this.#requireSettings();
    (await this.#open()).store.add(incidents.flatMap((incident) => announceIncident(incident, settings)));
  }

  async test(): Promise<ChannelTest[]> {
    const { channels, instance = null } = this.#requireSettings();
    const node = this.#agent.state.settings.self;
    const test = testNotification({ instance, node }, new Date());
    return Promise.all(
      channels.map(async (channel) => ({ node, channel: channel.name, error: await sendInThread(channel, test) })),
    );
  }

  async #keepLooking(): Promise<void> {
    this.#isLooking = true;
    this.#announced = this.#agent.elections.journal.entries.at(-1);
    while (this.#settings()) {
      await sleep(LOOK_MS);
      if (this.#agent.closed) return;
      await this.#look().catch((error: unknown) => this.#agent.record(`Cannot notify: ${describeError(error)}`));
    }
    this.#clocks = new Map();
    this.#isLooking = false;
  }

  async #look(): Promise<void> {
    const desk = await this.#open();
    const { store, sharing } = desk;
    const agent = this.#agent;
    const leader = leaderSeenBy(agent.state);
    await sharing.share();
    const settings = this.#settings();
    // What the peers have said may be out of date by now.
    if (!settings || leader !== leaderSeenBy(agent.state)) return;
    const view = viewOf(agent, sharing.companions);
    const moment = { view, entries: store.entries, settings, now: new Date(), nowMs: performance.now() };
    this.#speaksSinceMs = isSpeaker(view) ? (this.#speaksSinceMs ?? moment.nowMs) : null;
    // A first deploy, a restore and an upgrade have an operation that reports on them.
    if (agent.node.config.on_trial || agent.state.settings.bootstrapNode !== null) {
      this.#clocks = new Map();
      return;
    }
    const { added, clocks } = review(moment, this.#clocks);
    this.#clocks = clocks;
    const news = [...this.#elections(moment), ...added];
    store.add(news);
    if (news.length > 0) await sharing.share();
    for (const { delivery } of dueDeliveries(store.entries, new Date())) void this.#drain(desk, delivery.channel);
  }

  #elections(moment: Moment): Entry[] {
    const { entries } = this.#agent.elections.journal;
    const since = this.#announced ? entries.indexOf(this.#announced) : -1;
    this.#announced = entries.at(-1);
    return entries.flatMap((election, index) =>
      index > since && election.node === moment.view.self
        ? announceElection(election, entries[index - 1]?.node ?? null, moment)
        : [],
    );
  }

  async #drain({ store, sharing }: Desk, channel: string): Promise<void> {
    if (this.#busy.has(channel)) return;
    this.#busy.add(channel);
    while (this.#maySend()) {
      const next = dueDeliveries(store.entries, new Date()).find(({ delivery }) => delivery.channel === channel);
      if (!next) break;
      store.add([{ ...next.entry, deliveries: [await this.#attempt(next.entry, next.delivery)] }]);
      await sharing.share();
    }
    this.#busy.delete(channel);
  }

  /** Whoever speaks for want of a primary waits first: it may only just have started, or an election be under way. */
  #maySend(): boolean {
    const { state } = this.#agent;
    const leader = leaderSeenBy(state);
    if (this.#speaksSinceMs === null || !this.#settings()) return false;
    return leader
      ? leader === state.settings.self
      : performance.now() - this.#speaksSinceMs >= state.settings.silenceMs;
  }

  async #attempt({ notification }: Entry, delivery: Delivery): Promise<Delivery> {
    const channel = this.#settings()?.channels.find(({ name }) => name === delivery.channel);
    if (!channel) return withoutChannel(delivery);
    const error = await sendInThread(channel, notification);
    const tried = afterAttempt(delivery, notification, error, new Date());
    if (error !== null && (tried.attempts === 1 || tried.state === "dropped")) {
      const sequel = tried.state === "dropped" ? "is given up" : "will be tried again";
      this.#agent.record(`The notification ${notification.event} to ${channel.name} failed, and ${sequel}. ${error}`);
    }
    return tried;
  }

  #open(): Promise<Desk> {
    this.#desk ??= LedgerStore.open(join(this.#agent.node.config.log_dir, "notifications.json")).then((store) => ({
      store,
      sharing: new Sharing(this.#agent, store),
    }));
    return this.#desk;
  }

  /** Null while there is no channel. */
  #settings(): NotificationProperties | null {
    const { notifications } = this.#agent.node.config.properties["postgresql-info-webservice"];
    return notifications?.channels.length && !this.#agent.closing ? notifications : null;
  }

  #requireSettings(): NotificationProperties {
    const settings = this.#settings();
    if (settings) return settings;
    throw new HowdahError("refused", "NoChannels", "It has no notification channel.", {
      hint: 'An update brings those of the setting "notifications".',
    });
  }
}
