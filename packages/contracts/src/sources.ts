// What instances are made from, in the operator API.
//
//   GET    /admin/stemcells                                                  200 Stemcell[]
//   POST   /admin/stemcells                              Stemcell            201 Stemcell
import * as z from "zod";

const stemcellWord = z.string().regex(/^[\w.+-]{1,200}$/, "must be letters, digits, dots, dashes and underscores");

export const stemcellUpload = z.object({
  name: stemcellWord,
  operating_system: stemcellWord,
  version: stemcellWord.refine((version) => !/(^|\.)latest$/.test(version), "must be one version, such as 1.10"),
});
