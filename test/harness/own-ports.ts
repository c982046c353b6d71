// Test files run side by side. With ranges of their own, none takes the port of a node that another has stopped.
const first = 12_000 + 5000 * (Number(process.env.VITEST_POOL_ID) % 4);
process.env.HOWDAH_PORT_RANGE = `${first}-${first + 4999}`;
