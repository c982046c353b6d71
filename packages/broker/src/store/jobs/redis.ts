// Loaded only when a Redis is configured.
import { describeError, errorCode, HowdahError } from "@howdah/contracts";
import { Redis, type RedisOptions } from "ioredis";

export interface RedisAddress {
  url: string;
  /** PEM, for `rediss://` with a private CA. */
  ca?: string | undefined;
}

interface RedisClients {
  /** Fails at once while Redis is away, so that no request waits for it. */
  impatient: Redis;
  /** Never connected itself: a worker makes copies of it, which wait for Redis to come back. */
  patient: Redis;
  close(): void;
}

const COMMAND_TIMEOUT_MS = 15_000;

export async function connectRedis({ url, ca }: RedisAddress, warn: (error: unknown) => void): Promise<RedisClients> {
  let isClosed = false;
  const options = {
    lazyConnect: true,
    retryStrategy: (attempts) => (isClosed ? null : Math.min(attempts * 100, 1000)),
    // After a failover, the address may lead to a replica until the connection is made again.
    reconnectOnError: ({ message }) => message.startsWith("READONLY"),
    ...(ca && { tls: { ca } }),
  } satisfies RedisOptions;
  const impatient = new Redis(url, {
    ...options,
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    commandTimeout: COMMAND_TIMEOUT_MS,
  });
  await connectOrExplain(impatient);
  impatient.on("error", warn).setMaxListeners(0);
  // A worker that is closed while Redis is away lets go of its copies, which would go on trying and print each failure.
  const duplicate = (overrides?: Pick<RedisOptions, "connectionName">): Redis =>
    Object.assign(new Redis(url, { ...options, maxRetriesPerRequest: null, ...overrides }).on("error", warn), {
      duplicate,
    });
  const close = (): void => {
    isClosed = true;
    impatient.disconnect();
  };
  return { impatient, patient: duplicate(), close };
}

async function connectOrExplain(client: Redis): Promise<void> {
  let cause: unknown;
  const noteCause = (error: unknown): void => {
    cause ??= error;
  };
  client.on("error", noteCause);
  try {
    await client.connect();
    await client.ping();
    if (cause) throw cause;
    client.off("error", noteCause);
  } catch (error) {
    client.disconnect();
    // The error itself is left out: it carries the command, which may hold the password.
    const reason = cause instanceof AggregateError ? errorCode(cause) : describeError(cause ?? error);
    throw new HowdahError("unavailable", "RedisUnusable", `Redis cannot be used: ${reason?.replace(/\.$/, "")}.`, {
      hint: "Check that REDIS_URL names a running Redis and its password, or unset it to keep jobs in the control database.",
    });
  }
}
