import { describe, it } from "vitest";
import { createAscon } from "../../../shared/kernels/ascon.js";
import { expectKnownAnswers, expectNoForgery } from "../../support/ascon.js";

describe("Ascon-AEAD128", () => {
  it("gives every known answer, and decrypts each", () => expectKnownAnswers(createAscon));
  it("gives nothing for a frame that is changed or cut anywhere", () => expectNoForgery(createAscon));
});
