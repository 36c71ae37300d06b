"""The rerun's findings in words, each worked out from its numbers."""

from typing import Any

from cases.common.errors import listing

Summary = dict[str, Any]
PUBLISHED_39_BUS_PERCENT = 3.9
_SAME_PERCENT = 0.02  # of the ceiling


def table_rows(summary: Summary) -> tuple[list[str], list[list[str]]]:
    def realized(saving: dict[str, Any]) -> str:
        interval = (
            "" if saving["low"] is None else f" ({saving['low']:.2f} to {saving['high']:.2f})"
        )
        return f"{saving['value']:.2f}{interval}"

    header = [
        "row",
        "wind at",
        "flexible at",
        "±%",
        "published",
        "ours",
        "without (4)",
        "out of sample",
    ]
    return header, [
        [
            f"{number}. {row['network']}",
            listing(row["wind_buses"]),
            listing(row["flexible_buses"]),
            f"{100 * row['flexibility']:.0f}",
            *(
                f"{row[f'{key}_percent']:.2f}"
                for key in ("published", "saving", "without_equation_4")
            ),
            realized(row["out_of_sample_percent"]),
        ]
        for number, row in enumerate(summary["table_one"], 1)
    ]


def answer(summary: Summary) -> str:
    def mean(values: list[float]) -> str:
        return f"{sum(values) / len(values):.2f}%"

    rows = summary["table_one"]
    published, ours, ceiling = (
        mean([row[f"{key}_percent"] for row in rows])
        for key in ("published", "saving", "without_equation_4")
    )
    realized = mean([row["out_of_sample_percent"]["value"] for row in rows])
    return (
        f"Over the twelve rows of Table I, flexibility saves {published} as published, {ours} in "
        f"our rerun, {ceiling} if energy need not be made up, and {realized} out of sample."
    )


def explanation(summary: Summary) -> str:
    binding = [
        number
        for number, row in enumerate(summary["table_one"], 1)
        if row["saving_percent"] < (1 - _SAME_PERCENT) * row["without_equation_4_percent"]
    ]
    rows = f"rows {listing(binding)}" if binding else "no row"
    return (
        "Savings in generation cost, in %, with 50 scenarios, 12 intervals and flat load. With no "
        "balancing, dispatch must cover the weakest scenario in every interval. Flexible load lets "
        "it fall by the whole downward range: that is the ceiling, found here by dropping equation "
        "(4). With (4), each scenario must win that energy back within the hour, which takes wind "
        "that swings by more than the range. Where it does not, the saving is smaller. Here (4) "
        f"binds in {rows}. Published values near the "
        "ceiling therefore imply that (4) did not bind for the authors: their scenarios were "
        "others, or it did not hold for each one (it is printed with no scenario index). The last "
        f"column is the realized total cost saved over {summary['days']:g} days of RTS-GMLC's wind "
        "and load, with balancing at 150 $/MWh and a 95% interval. It does not depend on which "
        "scenarios the other columns use."
    )


def four_bus_claims(rows: list[dict[str, Any]]) -> tuple[list[str], list[list[str]]]:
    def values(key: str, scenarios: int, flexibility: float | None = None) -> list[float]:
        return [
            r[key]
            for r in rows
            if r["scenarios"] == scenarios and flexibility in (None, r["flexibility"])
        ]

    def most_above(these: list[float], those: list[float]) -> str:
        return f"{max(100 * (a / b - 1) for a, b in zip(these, those, strict=True)) + 0.0:.2f}%"

    curves = [values("cost", 20, flexibility) for flexibility in {r["flexibility"] for r in rows}]
    falls = all(curve == sorted(curve, reverse=True) for curve in curves)
    few, many = (sum(spill) / len(spill) for spill in (values("spill_mw", n) for n in (20, 100)))
    return ["finding", "published", "ours"], [
        ["cost falls as wind grows", "yes", "yes" if falls else "no"],
        [
            "±20% costs more than ±30% by at most",
            "nothing",
            most_above(values("cost", 20, 0.2), values("cost", 20, 0.3)),
        ],
        ["mean spill, 20 then 100 scenarios", "rises", f"{few:.1f} then {many:.1f} MW"],
        [
            "100 scenarios cost more than 20 by at most",
            "under 6%",
            most_above(values("cost", 100), values("cost", 20)),
        ],
    ]


def new_england_line(summary: Summary) -> str:
    saving = next(r["saving_percent"] for r in summary["new_england"] if r["flexibility"] == 0.1)
    return (
        f"On 39 buses, ±10% flexibility saves {saving:.2f}% of the generation cost (published: "
        f"{PUBLISHED_39_BUS_PERCENT}%). The cost curves and the demand profile are ours."
    )
