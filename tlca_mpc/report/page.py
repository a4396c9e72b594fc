"""`report.html`: one file that holds its own plotting library and works offline."""

from dataclasses import asdict
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from tlca_mpc.report.audit import INCIDENT_CODES, Audit
from tlca_mpc.report.charts import charts
from tlca_mpc.report.fault_table import fault_rows, obstacle_rows
from tlca_mpc.report.replay import replay_data
from tlca_mpc.report.scene import drawable
from tlca_mpc.report.summary import summarize
from tlca_mpc.report.verdict import describe_encounter, describe_excess, describe_straggler
from tlca_mpc.text import spreadsheet_text
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.options import Options

ASSETS = Path(__file__).parent / "assets"
# Rows of one table. The summary holds the rest.
MAX_ROWS = 500


def render_page(flight: Flight, audit: Audit) -> str:
    """Render the report as HTML, with all of the user's text escaped."""
    valid = drawable(flight)
    plots = charts(valid, audit) if audit.samples else []
    templates = Environment(loader=FileSystemLoader(ASSETS), autoescape=True, undefined=StrictUndefined)
    templates.filters["cell"] = lambda value: spreadsheet_text(value) if isinstance(value, str) else value
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates.get_template("page.html").render(
        summary=summarize(flight, audit),
        findings=_findings(valid, audit),
        faults=fault_rows(flight),
        obstacles=obstacle_rows(flight),
        max_rows=MAX_ROWS,
        option_fields=Options.model_fields,
        charts=[asdict(chart) for chart in plots],
        replay=replay_data(valid, audit) if audit.samples else None,
        plotly=get_plotlyjs(),
    )


def _findings(flight: Flight, audit: Audit) -> list[tuple[float, bool, str]]:
    """The rows of the audit table: the time, whether it failed the flight, and the sentence."""
    return [
        *(
            (x.time, True, f"Zone broken by {-x.margin_m:.3f} m: {describe_encounter(x)}")
            for x in audit.breaches
        ),
        *((x.time, True, f"{x.name}: {x.text}") for x in flight.events if x.code in INCIDENT_CODES),
        *((x.time, True, describe_excess(x)) for x in audit.excesses),
        *((float(flight.times[-1]), True, describe_straggler(x)) for x in audit.stragglers),
        *(
            (x.closest.time, False, f"Least margin to {kind}, {max(0.0, x.closest.margin_m):.3f} m: {words}")
            for kind, x in audit.margins.items()
            if not x.breaches and (words := describe_encounter(x.closest))
        ),
    ]
