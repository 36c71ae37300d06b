"""A run's report."""

from typing import Any

import pandas as pd
import tomli_w

from simulator.evaluation.savings import cost_parts_in
from simulator.folders.audit import audit_folder
from simulator.folders.frames import RunFrames
from simulator.report import (
    ac_text,
    cost_figures,
    network_figure,
    power_figures,
    summary_text,
    unit_figures,
)
from simulator.report.digest import Digest
from simulator.report.page import Page, Section, Table
from simulator.report.summary_text import dollars

RTS_GMLC_CREDIT = (
    "RTS-GMLC, provided by DOE/NREL/Alliance for Sustainable Energy. It is modelled, not metered."
)
_TAIL = (
    "The mean of the costliest 5% of hours. Recourse is all but fuel: what the wind's errors cost."
)
_CAPTIONS = {
    "network": ("The network", "Point at a bus or a line for its figures, and drag to zoom."),
    "cumulative": ("When it was saved", "A rising line is a policy that costs more."),
    "dispatch": ("Dispatch against demand", "Supply above the line is dumped, lost or stored."),
    "fuels": ("Generation by fuel", ""),
    "redispatch": (
        "Schedule against output",
        f"Of the first two policies: the fleet, and the {unit_figures.MOST_MOVERS} busiest units.",
    ),
    "outages": ("Outages", "Dark is out of service. They are the same for every policy."),
    "commitment": ("Which units ran when", f"Dark is on. Up to {unit_figures.MOST_ROWS} units."),
    "reserves": (
        "Reserves",
        "Where a policy's line falls below the need, it pays for the shortfall.",
    ),
    "wind": ("Scenarios against the real wind", "Each hour's fan is drawn before that hour."),
    "calibration": ("Calibration", "Too much in the lowest band means under-forecast risk."),
    "demand": (
        "Demand before and after shifting",
        f"Up to {power_figures.MOST_LOADS} of the busiest buses, under the first two policies.",
    ),
    "carried": (
        "Stored and deferred energy",
        "The cost includes the terminal value of what is left.",
    ),
    "losses": ("Spill, shedding and balancing", ""),
    "prices": ("Planned and real-time prices", "The mean over buses, weighted by the case's load."),
    "congestion": ("The most congested lines", ""),
}


def run_figures(results: RunFrames) -> dict[str, Any]:
    digest = Digest(results.stored)
    if not digest.intervals:
        return {}
    has_wind, has_loads = digest.units("wind_used_mw"), digest.units("shift_mw")
    at_limit, peak = power_figures.time_at_limit(digest)
    figures = {
        "savings": cost_figures.savings(results.summary),
        "network": network_figure.network(digest, at_limit[0], results.ac),
        "cumulative": cost_figures.cumulative(digest, results.hourly),
        "dispatch": power_figures.dispatch(digest),
        "fuels": unit_figures.fuels(digest),
        "redispatch": unit_figures.redispatch(digest),
        "commitment": unit_figures.commitment(digest),
        "outages": unit_figures.outages(digest),
        "reserves": unit_figures.reserves(digest),
        "wind": power_figures.wind_fan(digest) if has_wind else None,
        "calibration": power_figures.calibration(digest) if has_wind else None,
        "demand": power_figures.demand(digest) if has_loads else None,
        "carried": power_figures.carried(digest),
        "losses": power_figures.losses(digest),
        "prices": power_figures.prices(digest),
        "congestion": power_figures.congestion(digest, at_limit, peak),
    }
    return {name: figure for name, figure in figures.items() if figure is not None}


def summary_page(summary: summary_text.Summary) -> Page:
    """The answer and its table, with no chart: what a notebook shows."""
    lines = [
        ". ".join([title, *(text[0].upper() + text[1:] for text in each)])
        for title, each in summary_text.comparison_lines(summary)
    ]
    totals = Section("", table=summary_text.policy_rows(summary), items=lines)
    sections = [totals]
    if reliability := summary_text.reliability_rows(summary):
        sections.append(
            Section("Reliability", summary_text.outage_line(summary), table=reliability)
        )
    return Page(summary_text.heading(summary), summary_text.answer(summary), sections)


def run_page(results: RunFrames) -> Page:
    page, figures = summary_page(results.summary), run_figures(results)
    if figures:
        page.sections.insert(0, Section("", figure=figures.pop("savings")))
        page.sections.append(Section(*_CAPTIONS["network"], figures.pop("network")))
        if ac := results.ac:
            page.sections.extend(_ac_sections(ac))
        page.sections.extend(Section(*_CAPTIONS[name], figure) for name, figure in figures.items())
        page.sections.append(
            Section("The tail of hourly cost", _TAIL, table=summary_text.tail_rows(results.summary))
        )
        page.sections.append(Section("The costliest hours", table=_costliest(results.hourly)))
    page.sections.extend(_provenance(results))
    return page


def _ac_sections(ac: summary_text.Summary) -> list[Section]:
    lines, worst = [*ac_text.saving_lines(ac), *ac["warnings"]], ac_text.worst_rows(ac)
    return [
        Section(
            "On the AC network", ac_text.conventions(ac), table=ac_text.policy_rows(ac), items=lines
        ),
        Section(
            "The worst AC violations", ac_text.case_line(ac), table=worst if worst[1] else None
        ),
    ]


def _costliest(hourly: pd.DataFrame) -> Table:
    policy = hourly["policy"].iloc[0]
    costs = hourly.pivot(index="time", columns="policy", values="cost")[hourly["policy"].unique()]
    own = hourly[hourly["policy"] == policy].set_index("time")
    parts = [
        part
        for part in cost_parts_in(own)
        if part != "fuel" and own[f"{part}_cost"].abs().max() >= 0.5
    ]
    rows = [
        [
            f"{time:%Y-%m-%d %H:%M}",
            *map(dollars, costs.loc[time]),
            *(dollars(own[f"{part}_cost"][time]) for part in parts),
        ]
        for time in costs.max(axis=1).nlargest(10).index
    ]
    return ["hour (UTC)", *costs.columns, *(f"{part}, {policy}" for part in parts)], rows


def _provenance(results: RunFrames) -> list[Section]:
    info, audit = results.stored.info, audit_folder(results.folder)
    system, settings, warnings = info.system, info.settings, results.summary["warnings"]
    size = (
        f"{settings['network']}: {len(system.network.bus_ids):,} buses, "
        f"{len(system.generators.names):,} conventional units, {len(system.farms.names)} wind "
        f"farms and {len(system.flexible.names)} flexible loads, in intervals of "
        f"{system.interval_minutes} minutes, secure against {len(system.security.outages):,} "
        f"branch outages. {settings.get('description', '')}"
    )
    farms = zip(system.farms.names, system.farms.bus, system.farms.capacity_mw, strict=True)
    rows = [[name, str(system.network.bus_ids[bus]), f"{mw:,.6g}"] for name, bus, mw in farms]
    verdict = (
        f"{'Passed' if audit['ok'] else 'FAILED'}. Balance, flows, limits, ramps, energy and cost "
        f"were recomputed from the stored tables for all {audit['hours']:,} hours."
    )
    table = (["wind farm", "bus", "capacity MW"], rows) if rows else None
    return [
        Section("The study", size, table=table, code=tomli_w.dumps(settings)),
        data_section(info.input_hashes, info.versions),
        Section("Warnings", "" if warnings else "None.", items=warnings),
        Section("Audit", verdict, items=audit["violations"]),
    ]


def data_section(hashes: dict[str, str], versions: dict[str, str]) -> Section:
    items = [f"{name} (SHA-256 {digest[:12]})" for name, digest in hashes.items()]
    items.append(", ".join(f"{name} {version}" for name, version in versions.items()))
    return Section(
        "Data sources",
        RTS_GMLC_CREDIT * any(n.startswith("rts-gmlc:") for n in hashes),
        items=items,
    )
