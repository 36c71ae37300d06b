"""DC lines, scheduled with the conventional dispatch."""

from cases.system import System
from optimizer.devices.curves import curve_terms, declare_curves
from optimizer.model.base import Arrays, Component, Quantity, Stage, Terms
from optimizer.model.problem import Problem


class DcLines(Component):
    cost_parts = (("link_sent", "fuel"), ("link_sent_cost", "fuel"))

    def declare(self, system: System, stage: Stage) -> None:
        """(1 − loss rate) × sent − received = fixed loss."""
        links = system.links
        sent = stage.add_variable("link_sent", len(links.names), bus=links.from_bus, sign=-1)
        received = stage.add_variable("link_received", len(links.names), bus=links.to_bus)
        kept = (1 - links.loss_rate).tolist()
        stage.add_rows(
            "link_loss",
            stage.intervals,
            len(kept),
            lambda t, k: kept[k] * sent[t, k] - received[t, k],
        )
        declare_curves(stage, "link_sent", sent, links.cost)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        links = system.links
        return {
            "link_received": Terms(),
            "link_loss": Terms(links.loss_mw, links.loss_mw),
            **curve_terms("link_sent", links.min_mw, links.max_mw, links.cost),
        }

    def quantities(self, system: System) -> list[Quantity]:
        links = system.links
        return [
            Quantity("link_sent_mw", "flows", links.names, bus=links.from_bus, sign=-1),
            Quantity("link_received_mw", "flows", links.names, bus=links.to_bus),
        ]

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        return {f"{name}_mw": decisions[name] for name in ("link_sent", "link_received")}
