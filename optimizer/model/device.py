"""The contract for equipment, ours and a user's: a `Device` states itself on a `Model`."""

import inspect
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from pyomo.core.expr.relational_expr import EqualityExpression, InequalityExpression

from cases.common.arrays import Floats, Ints
from cases.common.errors import suggest
from cases.results import Quantity, scoped
from cases.series.device_series import is_data, key_of
from optimizer.model.backlog import Backlog, hour_ends
from optimizer.model.columns import DEVICES, Column, Outcome, built_in_quantity
from optimizer.model.declarations import Declarations, Exclusive
from optimizer.model.handles import DeviceError, Indexed, Series, Term, Variable
from optimizer.model.linear import Linear
from optimizer.model.seasonal import SeasonalLevel
from optimizer.model.states import Level, State

Buses = int | str | Sequence[int | str]
Units = Sequence[str] | None
_ZERO = Linear()
_NO_LOWER = Linear(-np.inf)
_OWN_NAME = ""


class Device(ABC):
    """A piece of equipment: continuous variables, linear constraints, costs and state.

    Its columns and its part of the cost are named after its attribute `name`, or else its class.
    It keeps nothing from one call to the next: what an hour hands on is a `Model.state`.
    """

    @abstractmethod
    def build(self, model: "Model") -> None:
        """State the device on the model. It is called for each shape of problem, not each hour."""


class Model:
    """What a device builds on: some intervals from the start of an hour, in one scenario.

    Each bound and price is a number, one number for each unit, or whatever `series` takes.
    With `units`, the names of several alike, an entry is `x[t, unit]` in place of `x[t]`.
    """

    intervals: range  #: their numbers, from 0
    hours: float  #: the length of one, which differs from stage to stage
    clock_hours: list[range]  #: the intervals of each hour; the last may be cut short

    def __init__(self, internal: Declarations, device: str = "") -> None:
        """`device` is the name of a user's."""
        self.internal = internal
        self._device = device
        self._slack_prices: list[tuple[Level, str, tuple[str, ...], float | None]] = []
        self._shortfall_prices: list[tuple[SeasonalLevel, Floats]] = []
        self.columns_used: list[str] = []
        self.has_final = False
        self._first_row = len(internal.rows)
        self.intervals = range(internal.intervals)
        self.hours = internal.system.interval_hours
        per_hour = internal.system.intervals_per_hour
        ends = hour_ends(internal.system, internal.intervals)
        self.clock_hours = [range(end - end % per_hour, end + 1) for end in ends]

    def variable(
        self,
        name: str,
        *,
        lower: Any = 0.0,
        upper: Any = np.inf,
        price: Any = 0.0,
        injects_at: Buses | None = None,
        withdraws_at: Buses | None = None,
        scheduled: bool = False,
        units: Units = None,
        cost_part: str | None = None,
        logged_as: str | None = _OWN_NAME,
    ) -> Variable:
        """A decision for each interval. With a bus, it is in MW.

        `price` is in $ for each hour of one unit, so $/MWh for MW, and below zero for a revenue.
        If `scheduled`, it is fixed with the units' dispatch before each hour; otherwise it follows
        the wind. `logged_as` renames its column, or with None leaves that to `log`.
        """
        names = self._units(units)
        bus, sign = self._connection(injects_at, withdraws_at, len(names))
        variable = Variable(
            self._scoped(name),
            len(names),
            lower=self._term(lower, len(names)),
            upper=self._term(upper, len(names)),
            price=self._term(price, len(names)),
            cost_part=self._cost_part(cost_part),
            is_scheduled=scheduled,
            bus=bus,
            sign=sign,
        )
        if not any(isinstance(bound, Series) for bound in (variable.lower, variable.upper)):
            self._check_order(name, variable.lower, variable.upper)
        self.internal.add(variable)
        if logged_as is not None:
            self._log(logged_as or name, variable, names, bus=bus, sign=sign)
        return variable

    def state(
        self,
        name: str,
        *,
        initial: Any,
        upper: Any,
        lower: Any = 0.0,
        value: Any = None,
        final: Any = None,
        shortfall_price: Any = None,
        slack_price: float | None = None,
        units: Units = None,
        logged_as: str = _OWN_NAME,
    ) -> Level:
        """An amount that is carried from hour to hour. `x[t]` is its value after interval t.

        Require one equation for each `x[t]` from `x[t - 1]`; before the first interval, that is
        what the last hour left. The look-ahead finds its terminal value, unless `value` gives one
        in $ a unit. Where nothing else is feasible, some of it appears or vanishes at
        `slack_price`. By default that costs more than shedding load, and infinity forbids it.

        Give `final` for a state that outlasts a day. The seasonal plan then values it, and the run
        should end with that much. Each unit less costs `shortfall_price`, by default a quarter of
        the price of shedding.
        """
        names = self._units(units)
        optional = (np.nan if each is None else each for each in (value, final))
        numbers = lower, upper, initial, *optional
        least, most, first, worth, last = (self._numbers(name, x, len(names)) for x in numbers)
        if not np.isfinite([least, most, first]).all():
            raise DeviceError(
                f"Its state '{name}' needs finite numbers for its bounds and initial."
            )
        self._check_order(name, least, first, most)
        if np.any((last < least) | (last > most)):
            raise DeviceError(f"Its '{name}' needs lower ≤ final ≤ upper.")
        is_seasonal = np.any(~np.isnan(last) & np.isnan(worth))
        kind = SeasonalLevel if is_seasonal else Level
        level = kind(self.internal, self._scoped(name), (least, most), first, worth, last)
        self._log_state(name, logged_as, level, names, level, initial=level.final)
        self.has_final |= not np.isnan(last).all()
        if isinstance(level, SeasonalLevel):
            usual = self.internal.system.prices.shed / 4
            price = usual if shortfall_price is None else shortfall_price
            self._shortfall_prices.append((level, self._numbers(name, price, len(names))))
        if slack_price != np.inf:
            self._slack_prices.append((level, logged_as or name, names, slack_price))
        return level

    def backlog(
        self,
        name: str,
        *,
        deadline_hours: Any,
        most_added_mw: Any,
        most_cleared_mw: Any,
        growth: Any = 1.0,
        advance_hours: Any = 1,
        units: Units = None,
        logged_as: str = _OWN_NAME,
    ) -> Backlog:
        """A state of MWh that must each be cleared within a deadline, the oldest first.

        Each hour either adds to it or clears some: tie `x.added[t]` and `x.cleared[t]`, at the
        hour's last interval t, to your own variables. A MWh added is owed `growth` times over, and
        the hour of adding it is the first of its `deadline_hours`. With `advance_hours` above 1, it
        may clear more than it owes, and gives that back by adding within so many hours.
        """
        names = self._units(units)
        hours = self._numbers(name, deadline_hours, len(names))
        both = np.array([hours, self._numbers(name, advance_hours, len(names))])
        if np.any((both.max(axis=0) < 2) | (both < 1) | (both > 24) | (both % 1 != 0)):
            raise DeviceError(f"Give its backlog '{name}' a deadline of 2 to 24 whole hours.")
        backlog = Backlog(
            self.internal,
            self._scoped(name),
            tuple(both.astype(np.int64)),
            self._numbers(name, growth, len(names)),
            (self._term(most_added_mw, len(names)), self._term(most_cleared_mw, len(names))),
        )
        self._log_state(name, logged_as, backlog, names, backlog.total, initial=0 * hours, sign=-1)
        return backlog

    def series(self, source: Any) -> Series:
        """Numbers that each window fills in, for bounds, prices and terms of constraints.

        `source` is a number; a pandas Series with a DatetimeIndex, or a DataFrame with a column a
        unit; or a study's keys for a series, as `{"file": "needs.csv", "column": "mw"}`. It may
        also be a function that makes an array (interval, unit) from a window's `series`.
        """
        if isinstance(source, Series):
            return source
        if is_data(source):
            key = key_of(source, self.internal.data)
            return Series(lambda filling: filling.problem.series[key], len(self.intervals), key)
        if callable(source):
            return self.internal.derived(lambda filling: source(filling.problem))
        if not isinstance(source, Real):
            raise DeviceError(
                f"A {type(source).__name__} has no times. Give model.series a number, or a pandas "
                "Series with a DatetimeIndex."
            )
        return Series(lambda _: float(source), len(self.intervals), repr(float(source)))

    def column(self, name: str) -> Any:
        """A column of the results, as `"dispatch_mw:G1_bus1"`, `"on:G1_bus1"` or
        `"flow_mw:L1_1-2"`, for use in constraints. It may be one of an earlier device's."""
        if name not in self.columns_used:
            self.columns_used.append(name)
        quantity, _, unit = name.partition(":")
        branches = self.internal.system.network.branch_names
        if quantity == "flow_mw" and unit in branches:
            return self.internal.flow(branches.index(unit))
        usable = [c for c in self.internal.columns.values() if not isinstance(c.source, Outcome)]
        for column in usable:
            if column.quantity.name == quantity and unit in column.quantity.units:
                return column.of_unit(column.quantity.units.index(unit))
        known = [each for column in usable for each in column.quantity.columns]
        known += [f"flow_mw:{branch}" for branch in branches]
        raise DeviceError(f"There is no column '{name}' to refer to. {suggest(name, known)}")

    def require(self, constraint: Any) -> int:
        """A linear constraint with `==`, `<=` or `>=`. It holds wherever a stage can still choose
        any of its variables."""
        if isinstance(constraint, EqualityExpression):
            lower = _ZERO
        elif isinstance(constraint, InequalityExpression) and not constraint.strict:
            lower = _NO_LOWER
        else:
            raise DeviceError(
                f"model.require got {type(constraint).__name__}. Compare the variables of an "
                "interval with ==, <= or >=, as in power[t] <= 50."
            )
        left, right = map(Linear.of, constraint.args)
        return self.internal.add_row(lower, left.minus(right), _ZERO)

    def require_within(self, lower: Any, expression: Any, upper: Any) -> int:
        """lower ≤ expression ≤ upper, as one constraint. The bounds hold no variables."""
        least, most = Linear.of(lower), Linear.of(upper)
        if least.split()[0] or most.split()[0]:
            raise DeviceError("A bound of model.require_within has a variable. Use model.require.")
        return self.internal.add_row(least, Linear.of(expression), most)

    def exclusive(self, one: Variable, other: Variable) -> None:
        """Never both above zero in one interval. Each runs from 0, and follows the wind."""
        for x in (one, other):
            is_plain = type(x) is Variable and not x.is_scheduled and x.units == one.units
            if not is_plain or isinstance(x.lower, Series) or np.any(x.lower) or one is other:
                raise DeviceError(
                    "model.exclusive takes two whole variables of the same units, with lower=0, "
                    "that are not scheduled."
                )
        self.internal.add_exclusive(Exclusive(one, other, list(self.intervals)))

    def log(
        self,
        name: str,
        source: Any,
        *,
        units: Units = None,
        injects_at: Buses | None = None,
        withdraws_at: Buses | None = None,
    ) -> None:
        """A further column: a series, or a function from `t` (with `units`, from `t, unit`) to a
        linear expression. Give it a bus only if it stands for variables that are not logged."""
        names = self._units(units)
        bus, sign = self._connection(injects_at, withdraws_at, len(names))
        if not isinstance(source, Indexed | Outcome) and not callable(source):
            raise DeviceError(f"Give its column '{name}' a function, as lambda t: 2 * power[t].")
        if callable(source) and len(inspect.signature(source).parameters) == 1:
            self._log(name, lambda t, _: source(t), names, bus=bus, sign=sign)
        else:
            self._log(name, source, names, bus=bus, sign=sign)

    def finish(self) -> None:
        first_row = self._first_row
        for level, name, units, price in self._slack_prices:
            short, excess = level.add_slack(self.internal, first_row, price, self._cost_part(None))
            self._log(f"{name}_short", short, units)
            self._log(f"{name}_excess", excess, units)
        for level, prices in self._shortfall_prices:
            level.add_settlement(self.internal, first_row, prices)

    def _log_state(
        self,
        name: str,
        logged_as: str,
        state: State,
        units: tuple[str, ...],
        source: Any,
        **more: Any,
    ) -> None:
        self._log(logged_as or name, source, units, **more)
        priced = logged_as if logged_as and self._device else name
        self._log(f"{priced}_price", state.terminal_price, units)

    def _log(self, name: str, source: Any, units: tuple[str, ...], **more: Any) -> None:
        if self._device:
            if self._scoped(name) in self.internal.columns:
                raise DeviceError(f"It has two columns named '{name}'. Name each apart.")
            quantity = Quantity(name, DEVICES, units, device=self._device, **more)
        else:
            more.pop("initial", None)
            quantity = replace(built_in_quantity(name, units), **more)
        self.internal.columns[quantity.key] = Column(quantity, source, len(self.intervals))

    def _scoped(self, name: str) -> str:
        if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII)):
            raise DeviceError(f"The name {name!r} is not plain. Use letters, digits and '_'.")
        return scoped(self._device, name)

    def _cost_part(self, name: str | None) -> str | None:
        if name in ("planned", "carried"):
            raise DeviceError(f"The cost part '{name}' is taken. Choose another name.")
        if name is not None:
            self._scoped(name)
        return name or self._device or None

    def _units(self, units: Units) -> tuple[str, ...]:
        if isinstance(units, str):
            raise DeviceError(f"Give units a list of names, as [{units!r}].")
        return (self._device,) if units is None else tuple(map(str, units))

    def _connection(
        self, injects_at: Buses | None, withdraws_at: Buses | None, count: int
    ) -> tuple[Ints | None, float]:
        if injects_at is not None and withdraws_at is not None:
            raise DeviceError("Give injects_at or withdraws_at, not both: a link is two variables.")
        if (buses := withdraws_at if injects_at is None else injects_at) is None:
            return None, 1
        listed = (
            [buses] * count if isinstance(buses, str | int | float | np.number) else list(buses)
        )
        if len(listed) != count:
            raise DeviceError(
                f"It gives {len(listed)} buses for {count} units. Give one, or one each."
            )
        finder = self.internal.system.network.bus_finder
        positions = [finder.position(bus, "It is connected wrongly") for bus in listed]
        return np.array(positions, dtype=np.int64), -1 if injects_at is None else 1

    def _term(self, term: Any, count: int) -> Term:
        if isinstance(term, Series) or is_data(term) or callable(term):
            return self.series(term)
        numbers = self._numbers("a bound or a price", term, count)
        if np.isnan(numbers).any():
            raise DeviceError("A bound or a price is NaN. Give a number.")
        return numbers

    def _numbers(self, name: str, given: Any, count: int) -> Floats:
        try:
            return np.broadcast_to(np.asarray(given, dtype=float), count)
        except (TypeError, ValueError):
            raise DeviceError(
                f"For {name}, give one number, or one for each of the {count} unit(s). What varies "
                "with time needs a DatetimeIndex, and cannot be a state's bound."
            ) from None

    def _check_order(self, name: str, *rising: Any) -> None:
        if np.any(np.diff(rising, axis=0) < 0):
            order = "lower ≤ initial ≤ upper" if len(rising) == 3 else "lower ≤ upper"
            raise DeviceError(f"Its '{name}' needs {order}. By default lower is 0.")
