"""A summary's totals as words and table rows, for the terminal and for pages alike."""

from typing import Any

from simulator.report.amounts import counted, dollars

Summary = dict[str, Any]
Rows = tuple[list[str], list[list[str]]]  # a header, and the rows under it

PART_NAMES = {
    "shed": "shedding",
    "shift": "shifting",
    "start": "starts",
    "redispatch": "premiums",
    "reserves": "reserve shortfall",
    "carried": "energy carried on",
    "co2": "CO2",
    "constraints": "broken constraints",
}
POLICY_COLUMNS = {
    "total_cost": "realized cost $",
    "planned_cost": "planned cost $",
    "spill_mwh": "spill MWh",
    "curtailed_mwh": "curtailed MWh",
    "shifted_mwh": "shifted MWh",
    "balancing_mwh": "balancing MWh",
    "shed_mwh": "shed MWh",
    "surplus_mwh": "dumped MWh",
}


def period(summary: Summary) -> str:
    hours = summary["hours"]
    length = f"{hours // 24} days" if hours > 24 and hours % 24 == 0 else f"{hours} hours"
    if not summary["finished"]:
        length = f"UNFINISHED, {hours} of {summary['hours_asked']} hours"
    hindsight = ", operated with hindsight" * (summary["operation"] == "hindsight")
    return (
        f"{length} from {summary['start']}, {summary['realized']} wind, "
        f"seed {summary['seed']}{hindsight}"
    )


def policy_rows(summary: Summary) -> Rows:
    policies = summary["policies"]
    keys = [key for key in POLICY_COLUMNS if key not in ("surplus_mwh", "curtailed_mwh")]
    keys += ["surplus_mwh"] * any(totals["surplus_mwh"] >= 0.05 for totals in policies.values())
    if any(t.get("curtailed_mwh", 0) > t["spill_mwh"] + 0.05 for t in policies.values()):
        keys[keys.index("spill_mwh")] = "curtailed_mwh"
    rows = [
        [name, *(f"{totals[key]:,.{int(key.endswith('_mwh'))}f}" for key in keys)]
        for name, totals in policies.items()
    ]
    headings = ["policy", *(POLICY_COLUMNS[key] for key in keys)]
    if any(totals["cost_parts"].get("carried") for totals in policies.values()):
        headings.insert(2, "of it, carried on $")
        for row, totals in zip(rows, policies.values(), strict=True):
            row.insert(2, f"{round(totals['cost_parts']['carried']):,}")
    if all("co2_t" in totals for totals in policies.values()):
        headings.append("CO2 t")
        for row, totals in zip(rows, policies.values(), strict=True):
            row.append(f"{totals['co2_t']:,.0f}")
    return headings, rows


def reliability_rows(summary: Summary) -> Rows | None:
    """With outages, or reserves that are deployed."""
    policies = summary["policies"]
    columns = {"shed_mwh": "unserved MWh", "hours_with_shedding": "hours with shedding"}
    if any("reserve_deployed_mwh" in totals for totals in policies.values()):
        columns |= {
            f"reserve_{n}_mwh": f"{'reserve ' * (n == 'held')}{n} MWh"
            for n in ("held", "deployed", "short")
        }
    elif "outages" not in summary:
        return None
    rows = [
        [name, *(f"{totals[key]:,.{int(key.endswith('_mwh'))}f}" for key in columns)]
        for name, totals in policies.items()
    ]
    return ["policy", *columns.values()], rows


def outage_line(summary: Summary) -> str:
    if not (outages := summary.get("outages")):
        return ""
    return (
        f"Every policy met the same outages: {counted(outages['failures'], 'failure')}, and "
        f"{counted(outages['unit_hours_out'], 'unit-hour')} out of service."
    )


def tail_rows(summary: Summary) -> Rows:
    columns = {
        "tail_hourly_cost": "worst 5% of hours",
        "tail_recourse_cost": "worst 5% by recourse",
        "max_hourly_cost": "worst hour",
    }
    rows = [
        [name, *(dollars(totals[key]) for key in columns)]
        for name, totals in summary["policies"].items()
    ]
    return ["$ an hour", *columns.values()], rows
