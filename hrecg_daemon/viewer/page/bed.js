// One bed's page: live, or with `study` in its address, a past study.

import { showLive } from "./live.js";
import { showPast } from "./past.js";
import { offerStudies } from "./studies.js";

const { unit, study } = Object.fromEntries(new URLSearchParams(location.search));
offerStudies(unit);
if (study) showPast(unit, study);
else showLive(unit);
