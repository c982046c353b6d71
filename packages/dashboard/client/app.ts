// Every page works without this script, except for the charts. It keeps pages current and shows questions in place.
import { watchCharts } from "./charts.ts";
import { showQuestionsInPlace } from "./dialog.ts";
import { filterAsTyped } from "./filters.ts";
import { keepCurrent } from "./live.ts";
import { localize } from "./pages.ts";
import { retireAnnouncement } from "./toasts.ts";

localize(document);
retireAnnouncement();
showQuestionsInPlace();
filterAsTyped(keepCurrent(watchCharts()));
