"""An AC check's figures as words and table rows, for the terminal and for pages alike."""

from typing import Any

from cases.common.errors import listing
from simulator.evaluation.savings import COMPARISONS
from simulator.report.amounts import about, share
from simulator.report.first_screen import label, other_periods
from simulator.report.summary_text import Rows, Summary

KINDS = {
    "overload": ("overload", "{:,.1f} MVA"),
    "high_voltage": ("high voltage", "{:.4f} pu"),
    "low_voltage": ("low voltage", "{:.4f} pu"),
    "high_reactive": ("reactive output too high", "{:,.1f} Mvar"),
    "low_reactive": ("reactive output too low", "{:,.1f} Mvar"),
}
_COUNTS = {
    "overloaded": "overloaded",
    "voltage_violation": "voltage out",
    "reactive_violation": "reactive out",
}
_WORST_OF_A_KIND = 3


def conventions(ac: Summary) -> str:
    chosen = ac["conventions"]
    slack = "The running units share" if chosen["shared_slack"] else "The reference bus takes"
    limits = "enforced" if chosen["enforces_limits"] else "reported, not enforced"
    return (
        f"{ac['intervals']:,} power flows for each policy. {slack} the losses, and reactive limits "
        f"are {limits}. Counts are of intervals; in brackets, those with a violation that the "
        "case does not have at its own operating point."
    )


def policy_rows(ac: Summary) -> Rows:
    rows = [
        [
            policy,
            f"{own['loss_mwh']:,.1f}",
            f"{own['loss_cost']:,.0f}",
            *(f"{own[f'{n}_intervals']:,} ({own[f'new_{n}_intervals']:,})" for n in _COUNTS),
            f"{own['not_converged']:,}",
        ]
        for policy, own in ac["policies"].items()
    ]
    return ["policy", "losses MWh", "losses $", *_COUNTS.values(), "not converged"], rows


def saving_lines(ac: Summary) -> list[str]:
    return [
        f"With losses, {label({'baseline': baseline, 'policy': policy})} saved "
        f"{about(saving['value'])} ({share(saving['percent'])}). In other such periods: "
        f"{other_periods(saving)}."
        for key, (baseline, policy) in COMPARISONS.items()
        if (saving := ac[key])
    ]


def case_line(ac: Summary) -> str:
    case = ac["case"]
    if not case["converged"]:
        return "The case's own operating point does not converge."
    kinds = [
        f"{words} at {listing(places, 6)}"
        for kind, (words, _) in KINDS.items()
        if (places := [each["place"] for each in case["violations"] if each["kind"] == kind])
    ]
    return f"At its own operating point the case has {'; '.join(kinds) or 'no violation'}."


def worst_rows(ac: Summary, most: int = _WORST_OF_A_KIND) -> Rows:
    """For each policy and kind, the worst places."""
    rows = [
        _row(policy, each)
        for kind in KINDS
        for policy, own in ac["policies"].items()
        for each in [v for v in own["violations"] if v["kind"] == kind][:most]
    ]
    return [
        "violation",
        "policy",
        "place",
        "intervals",
        "past the limit by",
        "when (UTC)",
        "in the case too",
    ], rows


def excess(violation: dict[str, Any]) -> str:
    return KINDS[violation["kind"]][1].format(violation["worst_excess"])


def _row(policy: str, each: dict[str, Any]) -> list[str]:
    when = each["worst_time"][:16].replace("T", " ")
    place = KINDS[each["kind"]][0], policy, each["place"]
    return [
        *place,
        f"{each['intervals']:,}",
        excess(each),
        when,
        "yes" if each["in_case"] else "no",
    ]
