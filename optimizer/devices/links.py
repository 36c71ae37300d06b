"""DC lines, scheduled with the conventional dispatch."""

import numpy as np

from optimizer.devices.curves import add_curves
from optimizer.devices.equipment import Equipment
from optimizer.model.device import Model


class DcLines(Equipment):
    def build(self, model: Model) -> None:
        links = self.system.links
        sent = model.variable(
            "link_sent",
            units=links.names,
            lower=self.over_time(model, "link_min_mw", links.min_mw),
            upper=self.over_time(model, "link_max_mw", links.max_mw),
            withdraws_at=self.buses(links.from_bus),
            scheduled=True,
            logged_as="link_sent_mw",
        )
        received = model.variable(
            "link_received",
            units=links.names,
            lower=-np.inf,
            injects_at=self.buses(links.to_bus),
            scheduled=True,
            logged_as="link_received_mw",
        )
        losses = list(zip(links.loss_rate.tolist(), links.loss_mw.tolist(), strict=True))
        for t in model.intervals:
            for k, (rate, fixed_mw) in enumerate(losses):
                model.require((1 - rate) * sent[t, k] - fixed_mw == received[t, k])
        add_curves(model, sent, links.cost, model.series(1.0))
        self.log_series(model, links.names, "link_min_mw", "link_max_mw")
        self.log_series(model, self.system.network.branch_names, "rating_mw")
