import { forgetKey } from "./shell/api.js";
import { meetEngine } from "./shell/engine.js";
import { route } from "./shell/router.js";
import { browse } from "./views/browse/browse.js";
import { concept } from "./views/browse/concept.js";
import { edges } from "./views/browse/edges.js";
import { label } from "./views/browse/label.js";
import { cluster } from "./views/cluster/cluster.js";
import { editor } from "./views/editor.js";
import { match } from "./views/exact/match.js";
import { routeForm } from "./views/exact/route.js";
import { template } from "./views/exact/template.js";
import { search } from "./views/search/search.js";

const views = { search, browse, label, concept, edges, match, template, cluster };

document.querySelector("#skip").onclick = () => document.querySelector("main").focus();
document.querySelector("#forget").onclick = forgetKey;
route({ ...views, route: routeForm, new: editor, edit: editor }, meetEngine);
