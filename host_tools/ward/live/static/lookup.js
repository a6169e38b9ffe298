// The question that a study ID gets before anything is filed under it.

import { ask } from "./api.js";
import { dated } from "./times.js";

function history({ study_id: id, recordings, last_at: lastAt, admitted_to: patch, limits_bpm: limits }) {
  const last = patch ? `is admitted to ${patch}` : lastAt ? `was last here on ${dated(lastAt)}` : "was used before";
  const added = recordings ? `This is added to her ${recordings > 1 ? `${recordings} recordings` : "recording"}.` : "";
  const own = limits ? `Her own alarm limits, ${limits.join("\u2013")} bpm, will apply.` : "";
  return [`${id} ${last}.`, added, own, "Is it the same woman?"].filter(Boolean).join(" ");
}

/** The ID in `input`, or one like it, once the person has said that it is meant. */
export async function confirmedId(input, choose, { mustBeFree = false } = {}) {
  const typed = input.value;
  const found = await ask("participants/lookup", { body: { participant: typed } });
  if (input.value !== typed) return confirmedId(input, choose, { mustBeFree });
  const { study_id: id, known, similar, admitted_to: patch } = found;
  if (patch && mustBeFree) throw new Error(`${id} is admitted to ${patch}. Discharge her there first, or check the ID.`);
  const others = known ? [] : similar;
  const question = known ? history(found) : `${id} is new. ${others.length ? `Did you mean ${others.join(" or ")}?` : "Is it typed right?"}`;
  const yes = known ? "Yes, the same woman" : others.length ? `No, ${id} is right` : `Yes, ${id} is right`;
  const rest = others.length ? others.map((other) => [`I meant ${other}`, other]) : [["No, change the ID", null]];
  const meant = await choose(question, [[yes, id], ...rest]);
  if (meant === id) return id;
  if (meant === null) {
    input.focus();
    input.select();
    throw new Error("");
  }
  input.value = meant;
  return confirmedId(input, choose, { mustBeFree });
}
