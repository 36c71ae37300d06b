"""Each command's result as a person reads it."""

import textwrap
from pathlib import Path

from cases.common.errors import listing
from cases.common.operating_system import command_line
from simulator.cli.output import Content, say, say_table
from simulator.report import summary_text
from simulator.report.amounts import counted, dollars, share

_COLUMNS_SHOWN = 6


def run(summary: Content, folder: Path | None, command: str) -> None:
    from simulator.report import first_screen

    say(f"{summary['study']}: {summary_text.period(summary)}\n")
    say(textwrap.fill(first_screen.sentence(summary), 100) + "\n")
    if comparisons := first_screen.answers(summary):
        say_table(*first_screen.table(summary, comparisons))
        say()
    if notes := first_screen.notes(summary, command):
        for note in notes:
            words, *rest = note.partition(command)  # a command stays on one line, to be pasted
            say(textwrap.fill(words, 100) + ("\n  " + "".join(rest) if rest[0] else ""))
        say()
    say_table(*summary_text.policy_rows(summary))
    say()
    if reliability := summary_text.reliability_rows(summary):
        say_table(*reliability)
        say(f"{line}\n" if (line := summary_text.outage_line(summary)) else "")
    if summary["policies"].keys() & {"cvar", "robust"}:
        say_table(*summary_text.tail_rows(summary))
        say()
    for line in first_screen.details(summary):
        say(textwrap.fill(line, 100))
    if "ac" in summary:
        say()
        ac(summary["ac"])
    for file, names in summary.get("unused_columns", {}).items():
        say(f"\nNot used from {file}: {listing(map(repr, names))}")
    say(f"\nEvery hour passed the audit. The report is {folder}/report.html")


def compare(content: Content) -> None:
    from simulator.report import first_screen

    say(f"What {content['b']} saved over {content['a']}\n")
    rows = [saving | {"label": f"under {name}"} for name, saving in content["policies"].items()]
    say_table(*first_screen.table({}, rows))
    for saving in rows:
        if content["is_paired"] and saving["caution"]:
            say(textwrap.fill(f"There is no verdict {saving['label']}: {saving['caution']}.", 100))


def ac(content: Content) -> None:
    from simulator.report import ac_text

    say(textwrap.fill(f"On the AC network: {ac_text.conventions(content)}", 100) + "\n")
    say_table(*ac_text.policy_rows(content))
    say("\n" + "\n".join(ac_text.saving_lines(content)))
    say(textwrap.fill(ac_text.case_line(content), 100) + "\n")
    header, rows = ac_text.worst_rows(content, 1)
    if rows:
        say_table(header, rows, left=3)


def solve(content: Content) -> None:
    say(
        f"Expected cost ${content['cost']:,.2f} over {content['intervals']} intervals and "
        f"{content['scenarios']} scenarios, solved and audited in {content['solve_seconds']:.3f} s"
    )
    say(", ".join(f"{part} {dollars(cost)}" for part, cost in content["cost_parts"].items()))
    if abs(content["objective"] - content["cost"]) > 0.005 + 1e-6 * abs(content["cost"]):
        say(f"The objective, {content['objective']:,.2f}, also holds the terminal value.")
    say()
    rows = []
    for at in range(content["intervals"]):
        prices = [by_interval[at] for by_interval in content["lmp"].values()]
        output = sum(by_interval[at] for by_interval in content["dispatch_mw"].values())
        rows.append([str(at + 1), f"{output:,.1f}", f"{min(prices):,.2f}", f"{max(prices):,.2f}"])
    say_table(["interval", "dispatch MW", "lowest LMP $/MWh", "highest LMP $/MWh"], rows)
    say("\nAdd --json for each unit's dispatch and each bus's price.")


def opf(content: Content) -> None:
    prices = content["lmp"].values()
    say(f"Cost {content['objective']:,.2f} $/h for {content['load_mw']:,.6g} MW of load")
    if "loss_mw" in content:
        say(f"Losses {content['loss_mw']:,.5g} MW")
    say(f"LMPs at {content['buses']:,} buses: {min(prices):,.2f} to {max(prices):,.2f} $/MWh")


def audit(content: Content) -> None:
    scope = f"{content['hours']} hours of {', '.join(content['policies'])}"
    unfinished = "" if content["finished"] else " The run is unfinished."
    say(f"The audit {'passed' if content['ok'] else 'FAILED'}: {scope}.{unfinished}")
    for finding in content["violations"]:
        say(f"  {finding}")


def inspect(content: Content) -> None:
    say(
        f"{content['rows']:,} rows of {content['interval_minutes']:g} minutes, starting from "
        f"{content['start']} to {content['end']}; {content['absent_rows']:,} absent and "
        f"{content['repeated_rows']:,} repeated"
    )
    details = (f"{key} {value!r}" for key, value in content["read_as"].items() if value)
    say(f"Read with {', '.join(details)}\n")
    figures = ("mean", "min", "max", "missing")
    rows = [
        [name, *("-" if column[key] is None else f"{column[key]:,.7g}" for key in figures)]
        for name, column in content["columns"].items()
    ]
    say_table(["column", *figures], rows)
    if unused := content["unused_columns"]:
        say(f"\nNot read as series: {', '.join(map(repr, unused))}")
    for name, column in list(content["columns"].items())[:_COLUMNS_SHOWN]:
        say(f"\n{name}")
        ends = zip(column["first_values"], column["last_values"], strict=True)
        rows = [[c for at in pair for c in (at["time"], f"{at['value']:,.7g}")] for pair in ends]
        say_table(["first", "value", "last", "value"], rows)
    if len(content["columns"]) > _COLUMNS_SHOWN:
        say("\nAdd --json for the other columns' first and last values.")
    say(
        f"\nDrawn in {content['plot']}"
        if "plot" in content
        else "\nAdd --plot FILE.html to draw it."
    )


def example(content: Content) -> None:
    say(f"Wrote {', '.join(content['files'])}. The series are from NREL's RTS-GMLC.")


def init(content: Content) -> None:
    say(f"Wrote {content['study']}: {content['days']} days from {content['start']}. Run it with:")
    say(f"  {command_line('windshift', 'run', content['study'])}")


def score(content: Content) -> None:
    say(f"{content['study']}: {content['hours']:,} hours from {content['start']}, recorded wind\n")
    _scores(content, content["interval_minutes"], ("fleet", "farms"), "the fleet's", 5)
    if load := content.get("load"):
        say(f"\nLoad: {load['hours']:,} hours, with CRPS in MW for each zone\n")
        _scores(load, content["interval_minutes"], ("total", "zones"), "the total", 2)
    if day_ahead := content.get("day_ahead"):
        _day_ahead_scores(day_ahead)
    if net_load := content.get("net_load"):
        say(
            f"\nDay-ahead net load: the central 90% held {net_load['coverage_90']:.1%} of hours. "
            f"Its mean was {net_load['bias_mw']:+,.0f} MW from what came; the data's own forecasts "
            f"of load and solar were {net_load['given_bias_mw']:+,.0f} MW."
        )


def _day_ahead_scores(content: Content) -> None:
    days = counted(content["days"], "day")
    say(f"\nDay-ahead wind: {days}, {content['notice_hours']} h of notice\n")
    reduced = {f"reduced to {content['reduced']['scenarios']}": content["reduced"]}
    rows = [
        [
            name,
            *(f"{each[key]:.4f}" for key in ("crps", "energy_score")),
            *(f"{each[key]:.1%}" for key in ("coverage_90", "below_quantile_05")),
        ]
        for name, each in {"model": content, **reduced, **content["baselines"]}.items()
    ]
    say_table(["", "CRPS", "energy", "in 90%", "below 5%"], rows)
    if (skill := content["skill_percent"]) is not None:
        side, rival = "above" if skill < 0 else "below", content["baseline"].replace("_", " ")
        say(f"\nCRPS is {share(abs(skill))} {side} {rival}.")
    say("Shares are of days, by the fleet's energy.")


def _scores(
    content: Content, minutes: int, ranks: tuple[str, str], whose: str, digits: int
) -> None:
    methods = {"model": content, **content["baselines"]}
    scores = {"crps": "CRPS", "energy_score": "energy", "variogram_score": "variogram"}
    shares = {
        "coverage_90": "in 90%",
        "below_quantile_05": "below 5%",
        "below_quantile_01": "below 1%",
    }
    rows = [
        [
            name,
            *(f"{each[key]:.{digits}f}" for key in scores),
            *(f"{each[key]:.1%}" for key in shares),
        ]
        for name, each in methods.items()
    ]
    say_table(["", *scores.values(), *shares.values()], rows)
    say(f"\nCRPS is {share(content['skill_percent'])} below dressed persistence.")
    say(f"Shares are of hours, by {whose} energy. Lower scores are better.\n")
    rows = [
        [f"{(lead + 1) * minutes} min", *(f"{value:.{digits}f}" for value in values)]
        for lead, values in enumerate(
            zip(*(m["crps_by_lead"] for m in methods.values()), strict=True)
        )
    ]
    say_table(["CRPS by lead", *methods], rows)
    say("\nRank histograms, in % (a calibrated one is flat at 10):")
    for name in ranks:
        say(f"  {name}" + "".join(f"{100 * s:6.1f}" for s in content[f"rank_histogram_{name}"]))


def scenarios(content: Content) -> None:
    say(f"Wrote {content['scenarios']} scenarios for {content['time']} to {content['file']}")


def sweep(summary: Content, folder: Path | None) -> None:
    from simulator.report import sweep_text

    say(
        f"{summary['study']}: {summary['points']} points × {summary['replications']} replications\n"
    )
    header, rows = sweep_text.rows(summary)
    say_table(header, rows, left=len(summary["axes"]) + 1)
    for note in sweep_text.notes(summary):
        say("\n" + textwrap.fill(note, 100))
    say(f"\nEvery measure of every policy is in {folder}/sweep.csv, and charts in report.html")


def report(content: Content) -> None:
    say(f"Wrote {content['report']}")


def paper(summary: Content, folder: Path | None) -> None:
    from simulator.paper import words

    say(f"Savings from flexibility in %, on {summary['scenarios']}\n")
    say_table(*words.table_rows(summary), left=3)
    say(f"\n{words.answer(summary)}\n{words.new_england_line(summary)}")
    say(f"The report, with the figures and the explanation, is {folder}/report.html")


def commit(result: Content) -> None:
    say(f"Cost ${result['objective']:,.2f}, and no schedule costs under ${result['bound']:,.2f}.")
    say(f"A gap of {result['gap']:.3%}, in {result['solve_seconds']:.1f} s.\n")
    rows = [
        [name, "".join(".#"[now] for now in on), f"{sum(result['dispatch_mw'][name]):,.1f}"]
        for name, on in result["on"].items()
        if any(on)
    ]
    say_table(["unit", "on", "MWh"], rows, left=2)
    say(f"\n{len(result['on']) - len(rows)} of {len(result['on'])} units stay off.")
