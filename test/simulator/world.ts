// Time, chance and the network. Everything else in the simulator draws on these, so one seed fixes a whole run.

export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed + 1, 0x9e3779b1);
  }

  /** From 0 up to 1: a counter, put through an integer hash. */
  next(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.#state ^ (this.#state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  between(low: number, high: number): number {
    return low + this.next() * (high - low);
  }

  /** As likely to be within the first power of ten as within the last. */
  scale(low: number, high: number): number {
    return low * (high / low) ** this.next();
  }

  pick<T>(items: readonly T[]): T {
    return items[Math.floor(this.next() * items.length)] as T;
  }
}

/** How often small things go wrong. All are zero once a run is healed. */
export interface Weather {
  loss: number;
  delay: number;
  repeat: number;
  crashBetweenEffects: number;
  taskFailure: number;
  /** An effect takes many times as long as usual. */
  slowEffect: number;
}

export const CALM: Weather = { loss: 0, delay: 0, repeat: 0, crashBetweenEffects: 0, taskFailure: 0, slowEffect: 0 };

export class World {
  readonly random: Random;
  nowMs = 0;
  weather = CALM;
  /** Links that carry nothing, each as `from>to`. */
  readonly cuts = new Set<string>();
  /** What happened, when somebody asked for it. */
  readonly trace: string[] | null;
  /** Sorted with the next one last. */
  readonly #agenda: { atMs: number; action: () => void }[] = [];

  constructor(seed: number, tracing: boolean) {
    this.random = new Random(seed);
    this.trace = tracing ? [] : null;
  }

  after(delayMs: number, action: () => void): void {
    const atMs = this.nowMs + delayMs;
    this.#agenda.splice(this.#agenda.findLastIndex((entry) => entry.atMs > atMs) + 1, 0, { atMs, action });
  }

  /** Runs until `done`, which is asked every 100 ms. False when the time ran out first. */
  runUntil(done: () => boolean, limitMs: number): boolean {
    for (const endMs = this.nowMs + limitMs; this.nowMs < endMs; this.runFor(100)) {
      if (done()) return true;
    }
    return false;
  }

  runFor(durationMs: number): void {
    const endMs = this.nowMs + durationMs;
    for (let next = this.#agenda.at(-1); next && next.atMs <= endMs; next = this.#agenda.at(-1)) {
      this.#agenda.pop();
      this.nowMs = next.atMs;
      next.action();
    }
    this.nowMs = endMs;
  }

  carries(from: string, to: string): boolean {
    return this.cuts.size === 0 || !this.cuts.has(`${from}>${to}`);
  }

  /** Calls `arrive` never, once or twice, and in any order with other messages. */
  transmit(from: string, to: string, arrive: () => void): void {
    const { random, weather } = this;
    if (!this.carries(from, to) || random.chance(weather.loss)) return;
    this.after(random.chance(weather.delay) ? random.scale(10, 8000) : random.between(0.2, 3), arrive);
    if (random.chance(weather.repeat)) this.after(random.scale(1, 8000), arrive);
  }

  note(text: string): void {
    this.trace?.push(`${(this.nowMs / 1000).toFixed(3).padStart(8)}  ${text}`);
  }
}
