"""A run's report."""

from dataclasses import replace
from typing import Any

import pandas as pd
import tomli_w

from cases.common.clock import find_zone
from simulator.evaluation.totals import cost_parts_in
from simulator.folders.audit import audit_folder
from simulator.folders.frames import RunFrames
from simulator.report import (
    ac_text,
    account_tables,
    constraint_figures,
    cost_figures,
    first_screen,
    network_figure,
    power_figures,
    summary_text,
    unit_figures,
)
from simulator.report.amounts import dollars
from simulator.report.assumptions import assumptions
from simulator.report.digest import Digest
from simulator.report.page import Page, Section, Table, in_money

RTS_GMLC_CREDIT = (
    "RTS-GMLC, provided by DOE/NREL/Alliance for Sustainable Energy. It is modelled, not metered."
)
_TAIL = (
    "The mean of the costliest 5% of hours. Recourse is all but fuel: what the wind's errors cost."
)
_CAPTIONS = {
    "parts": ("Where the saving came from", ""),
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
    "commitment_differences": ("Where the commitments differ", "Grey is where both agree."),
    "reserves": ("Reserves", "What is short of the need is paid for at its shortfall price."),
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
    "constraints": ("Constraints", "Over a period, the value is what has been used so far."),
    "shadow_prices": ("Their shadow prices", "What raising the bound by one would save the plan."),
    "devices": ("Your devices", "Each column is summed over the device's units."),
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
    ranked = results.flexible_loads["profit_per_mw"].items()
    profit_per_mw = {name: x for (policy, name), x in ranked if policy == digest.policies[0]}
    figures = {
        "savings": cost_figures.savings(results.current_summary),
        "parts": cost_figures.parts(results.current_summary),
        "network": network_figure.network(digest, at_limit[0], results.ac, profit_per_mw),
        "cumulative": cost_figures.cumulative(digest, results.hourly),
        "dispatch": power_figures.dispatch(digest),
        "fuels": unit_figures.fuels(digest),
        "redispatch": unit_figures.redispatch(digest),
        "commitment": unit_figures.commitment(digest),
        "commitment_differences": unit_figures.commitment_differences(digest),
        "outages": unit_figures.outages(digest),
        "reserves": unit_figures.reserves(digest),
        "wind": power_figures.wind_fan(digest) if has_wind else None,
        "calibration": power_figures.calibration(digest) if has_wind else None,
        "demand": power_figures.demand(digest) if has_loads else None,
        "carried": power_figures.carried(digest),
        "constraints": constraint_figures.values(digest),
        "shadow_prices": constraint_figures.shadow_prices(digest),
        "devices": power_figures.devices(digest),
        "losses": power_figures.losses(digest),
        "prices": power_figures.prices(digest),
        "congestion": power_figures.congestion(digest, at_limit, peak),
    }
    currency = results.current_summary["currency"]
    return {name: in_money(each, currency) for name, each in figures.items() if each is not None}


def summary_page(summary: summary_text.Summary) -> Page:
    """The answer and its tables, with no chart: what a notebook shows."""
    return _page(summary, [*_headline(summary), *_totals(summary)])


def run_page(results: RunFrames) -> Page:
    summary, figures = results.current_summary, run_figures(results)
    sections = _headline(summary)
    if figures:
        sections.append(Section("", figure=figures.pop("savings")))
        sections.append(account_tables.who_gains(summary))
    if warnings := summary["warnings"]:
        sections.append(Section("Warnings", items=warnings))
    opening = len(sections)
    sections += [Section("Assumptions", items=assumptions(results.stored.info)), *_totals(summary)]
    if len(every := summary["comparisons"]) > len(first_screen.shown(summary)):
        sections.append(
            Section(
                "Every pair of policies", table=first_screen.table(summary, every), has_cards=True
            )
        )
    for name, figure in figures.items():
        sections.append(Section(*_CAPTIONS[name], figure))
        if name == "network" and results.ac:
            sections.extend(_ac_sections(results.ac))
    if figures:
        tail = Section("The tail of hourly cost", _TAIL, table=summary_text.tail_rows(summary))
        zone = results.stored.info.settings.get("timezone") or "UTC"
        sections += account_tables.account_sections(results)
        sections += [tail, Section("The costliest hours", table=_costliest(results.hourly, zone))]
    folded = [replace(each, is_folded=True) for each in sections[opening:] + _provenance(results)]
    return _page(summary, sections[:opening] + folded)


def _page(summary: summary_text.Summary, sections: list[Section]) -> Page:
    title = f"{summary['study']}: what each way of planning cost"
    return Page(
        title,
        first_screen.sentence(summary),
        sections,
        summary_text.period(summary),
        summary["currency"],
    )


def _headline(summary: summary_text.Summary) -> list[Section]:
    if not (comparisons := first_screen.answers(summary)):
        return [Section("", items=first_screen.notes(summary))]
    table = first_screen.table(summary, comparisons)
    return [Section("", table=table, items=first_screen.notes(summary), has_cards=True)]


def _totals(summary: summary_text.Summary) -> list[Section]:
    rows, details = summary_text.policy_rows(summary), first_screen.details(summary)
    sections = [Section("Each policy's totals", table=rows, items=details)]
    if reliability := summary_text.reliability_rows(summary):
        outages = summary_text.outage_line(summary)
        sections.append(Section("Reliability", outages, table=reliability))
    return sections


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


def _costliest(hourly: pd.DataFrame, zone: str) -> Table:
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
            f"{time.tz_convert(find_zone(zone)):%Y-%m-%d %H:%M}",
            *map(dollars, costs.loc[time]),
            *(dollars(own[f"{part}_cost"][time]) for part in parts),
        ]
        for time in costs.max(axis=1).nlargest(10).index
    ]
    return [f"hour ({zone})", *costs.columns, *(f"{part}, {policy}" for part in parts)], rows


def _provenance(results: RunFrames) -> list[Section]:
    info, audit = results.stored.info, audit_folder(results.folder)
    system = info.system
    settings = info.settings
    farms = zip(system.farms.names, system.farms.bus, system.farms.capacity_mw, strict=True)
    rows = [[name, system.network.bus_keys[bus], f"{mw:,.6g}"] for name, bus, mw in farms]
    verdict = (
        f"{'Passed' if audit['ok'] else 'FAILED'}. Balance, flows, limits, ramps, energy and cost "
        f"were recomputed from the stored tables for all {audit['hours']:,} hours."
    )
    table = (["wind farm", "bus", "capacity MW"], rows) if rows else None
    return [
        Section("The study", table=table, code=tomli_w.dumps(settings)),
        data_section(info.input_hashes, info.versions),
        Section(
            f"Audit: {'passed' if audit['ok'] else 'FAILED'}", verdict, items=audit["violations"]
        ),
    ]


def data_section(hashes: dict[str, str], versions: dict[str, str]) -> Section:
    items = [f"{name} (SHA-256 {digest[:12]})" for name, digest in hashes.items()]
    items.append(", ".join(f"{name} {version}" for name, version in versions.items()))
    return Section(
        "Data sources",
        RTS_GMLC_CREDIT * any(n.startswith("rts-gmlc:") for n in hashes),
        items=items,
    )
