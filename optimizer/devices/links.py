"""DC lines, scheduled with the conventional dispatch."""

from cases.system import System
from cases.window import Window
from optimizer.devices.base import Stage, Terms
from optimizer.devices.curves import curve_terms, declare_curves


def declare(system: System, stage: Stage) -> None:
    """(1 − loss rate) × sent − received = fixed loss."""
    links = system.links
    sent = stage.add_variable("link_sent", len(links.names), bus=links.from_bus, sign=-1)
    received = stage.add_variable("link_received", len(links.names), bus=links.to_bus)
    kept = (1 - links.loss_rate).tolist()
    stage.add_rows(
        "link_loss", stage.intervals, len(kept), lambda t, k: kept[k] * sent[t, k] - received[t, k]
    )
    declare_curves(stage, "link_sent", sent, links.cost)


def terms(system: System, window: Window) -> dict[str, Terms]:
    links = system.links
    return {
        "link_received": Terms(),
        "link_loss": Terms(links.loss_mw, links.loss_mw),
        **curve_terms("link_sent", links.min_mw, links.max_mw, links.cost),
    }
