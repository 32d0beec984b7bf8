// Shows the try page's answer, with its fields and its rivals.

import { element, fieldTitle, named, percent, say } from "./common.js";

function verdict({ accepted, reason, confidence }, rejected = "rejected") {
  const words = accepted ? `✓ ${say("accepted")}` : `✗ ${say(rejected)}: ${say(reason)}`;
  return element("p", "verdict", words, element("span", "quiet", ` · ${say("confidence")} ${percent(confidence)}`));
}

const standing = ({ accepted }) => (accepted ? "accepted" : "rejected");

/** The elements for a result of some kind. `kinds` has each field's. */
export function verdictOn(result, kind, kinds) {
  const best = element("p", "row best", ...named(result, kind));
  const parts = [element("div", `card ${standing(result)}`, best, verdict(result))];
  if (result.region) parts[0].append(element("p", "region", `${say("region")}: `, element("bdi", "", result.region)));
  if (result.warning) parts.push(element("p", "hint", say("wholePage")));
  for (const [name, own] of Object.entries(result.fields ?? {})) {
    parts.push(element("h2", "", fieldTitle(name, kinds[name] ?? name)));
    parts.push(element("div", `field ${standing(own)}`, element("p", "row", ...named(own, kinds[name])), verdict(own, "rejectedAlone")));
  }
  // Only the answer has a confidence. A rival's score is on another scale, so it shows as a rank.
  const rivals = result.candidates.slice(1).map((each) => element("li", "rival", element("span", "row", ...named(each, kind))));
  if (rivals.length) parts.push(element("h2", "", say("rivals")), Object.assign(element("ol", "rivals", ...rivals), { start: 2 }));
  if (result.calibration === "generic") parts.push(element("p", "quiet", say("generic")));
  return parts;
}
