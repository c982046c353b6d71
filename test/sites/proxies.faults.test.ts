import { expect, onTestFinished, test } from "vitest";
import { eventually, query, startHowdah } from "../harness/index.ts";
import { createShop, SHOP } from "../operator/shop.ts";
import { expectPrimarySite, flip, nodesIn, signalNodes } from "./kit.ts";

const plan = {
  id: "p",
  name: "proxied",
  description: "Two sites",
  template: "postgresql-cluster",
  values: { nodes: 6 },
};

test("HAProxy, PgBouncer and read_uri follow both kinds of flip", async () => {
  const howdah = await startHowdah({ config: { plans: [{ ...plan, ops_files: ["two-sites", "use-haproxy"] }] } });
  onTestFinished(() => howdah.dispose());
  const shop = await createShop(howdah, "proxied", { pooling: "transaction" });
  const { read_uri } = (await howdah.admin("PUT", `${SHOP}/bindings/default`)).body.credentials;
  const expectServedBy = async (site: string) => {
    await shop.expectNothingLost();
    await expectPrimarySite(shop, site);
    const ports = (await nodesIn(shop, site)).map(({ port }) => port);
    const read = () => query(read_uri, "select inet_server_port() as port").catch(() => null);
    for (let count = 0; count < 6; count++) expect(ports).toContain((await eventually("a read", read))[0]?.port);
  };

  await shop.whileWriting(() => flip(howdah));
  await expectServedBy("z2");

  await signalNodes(await nodesIn(shop, "z2"), "SIGSTOP");
  await flip(howdah, "--accept-data-loss");
  await expectServedBy("z1");
});
