import { issueCertificate } from "../../packages/deployer/src/secrets/certificates.ts";

/** `{ ca, certificate, private_key }` for a server, from an authority that nobody else knows. */
export async function privateCertificate(...alternative_names) {
  const common = { organization: "Test", duration: 1, extended_key_usage: [], alternative_names: [] };
  const authority = await issueCertificate({ ...common, common_name: "authority", is_ca: true });
  return issueCertificate({ ...common, common_name: "server", is_ca: false, alternative_names }, authority);
}
