"""The rerun's report."""

from typing import Any

import plotly.graph_objects as go

from simulator.paper import words
from simulator.report import style
from simulator.report.page import Page, Section
from simulator.report.run_page import RTS_GMLC_CREDIT

_WIND = "wind (% of installed capacity)"


def paper_page(summary: words.Summary) -> Page:
    four_bus, new_england = summary["four_bus"], summary["new_england"]
    rebuilt = (
        "The authors' data is lost, so the network, the cost curve and the demand profile are "
        "ours, built from their text. Wind replaces up to half of 200 MW, and all load is "
        "flexible; the published findings may be for less wind than that."
    )
    source = (
        'Published values are from Bukhsh, Zhang and Pinson, "A Multiperiod OPF Model Under '
        'Renewable Generation Uncertainty and Demand Side Flexibility". Every window is solved in '
        f"strict mode and audited, on {summary['scenarios']}. Nothing is fitted to the published "
        f"values. Wind and load: {RTS_GMLC_CREDIT}"
    )
    sections = [
        Section("", figure=_table_one(summary["table_one"])),
        Section("Table I", words.explanation(summary), table=words.table_rows(summary)),
        Section(
            "4 buses: cost against wind (Fig. 3)",
            rebuilt,
            _four_bus(four_bus, "cost", (20,)),
            words.four_bus_claims(four_bus),
        ),
        Section(
            "4 buses: spill with 20 and 100 scenarios (Fig. 4a)",
            figure=_four_bus(four_bus, "spill_mw", (20, 100)),
        ),
        Section(
            "4 buses: cost with 20 and 100 scenarios (Fig. 4b)",
            figure=_four_bus(four_bus, "cost", (20, 100)),
        ),
        Section(
            "39 buses: prices (Fig. 6a)",
            words.new_england_line(summary),
            _by_interval(new_england, "price", "price, weighted by load ($/MWh)"),
        ),
        Section(
            "39 buses: expected demand (Fig. 6b)",
            figure=_by_interval(new_england, "demand_mw", "demand (MW)"),
        ),
        Section("Sources", source),
    ]
    return Page("The paper's experiments, run again", words.answer(summary), sections)


def _table_one(rows: list[dict[str, Any]]) -> Any:
    numbers = [str(number) for number in range(1, len(rows) + 1)]
    bars = {
        "published": ("published_percent", style.GREY),
        "ours, without equation (4)": ("without_equation_4_percent", style.SKY),
        "ours": ("saving_percent", style.BLUE),
    }
    traces = [
        go.Bar(x=numbers, y=[r[key] for r in rows], name=n, marker_color=c)
        for n, (key, c) in bars.items()
    ]
    realized = [row["out_of_sample_percent"] for row in rows]
    values, errors = (
        [saving["value"] for saving in realized],
        style.error_bars(realized) | {"width": 2},
    )
    traces.append(
        go.Bar(
            x=numbers, y=values, error_y=errors, name="out of sample", marker_color=style.VERMILION
        )
    )
    made = style.figure(
        traces, "row of Table I", "saving from flexibility (%)", xaxis_type="category"
    )
    return made.update_yaxes(hoverformat=".2f")


def _four_bus(rows: list[dict[str, Any]], key: str, counts: tuple[int, ...]) -> Any:
    traces = []
    for colour, flexibility in zip(
        style.SERIES, sorted({r["flexibility"] for r in rows}), strict=False
    ):
        for dash, count in zip(("solid", "dash"), counts, strict=False):
            own = [r for r in rows if (r["flexibility"], r["scenarios"]) == (flexibility, count)]
            x, y = [100 * r["penetration"] for r in own], [r[key] for r in own]
            name = f"±{flexibility:.0%}, {count} scenarios"
            traces.append(go.Scatter(x=x, y=y, name=name, line={"color": colour, "dash": dash}))
    return style.figure(
        traces, _WIND, "generation cost ($)" if key == "cost" else "mean spill (MW)"
    )


def _by_interval(rows: list[dict[str, Any]], key: str, title: str) -> Any:
    traces = [
        go.Scatter(x0=1, dx=1, y=row[key], name=f"±{row['flexibility']:.0%}", line_color=colour)
        for row, colour in zip(rows, style.SERIES, strict=False)
    ]
    return style.figure(traces, "interval (5 minutes each)", title, hovermode="x unified")
