// What the control plane cannot do on VMs, and what to do instead.
import { HowdahError } from "@howdah/contracts";

export function needsImage(): HowdahError {
  const hint = 'Use "bosh upload-stemcell". Howdah sees it at once.';
  return new HowdahError("refused", "NotOnBosh", "Howdah does not carry a stemcell's image to a BOSH Director.", {
    hint,
  });
}

export function needsRelease(): HowdahError {
  const hint = "Build the release postgresql-<major> as docs/bosh-release.md says, and upload that.";
  return new HowdahError("refused", "NotOnBosh", "VMs cannot run an installation of this host.", { hint });
}
