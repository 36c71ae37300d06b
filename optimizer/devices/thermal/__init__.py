"""Thermal units: one kind of device, whose status is data or a variable.

Both formulations take their limits from `limits.py`. With the status as data, `dispatch.py` has one
variable a unit and exact costs. With the status as a variable, that would make a weak relaxation,
so the other files hold the tight formulation of Knueven, Ostrowski and Watson (2020).

Each gives later devices the column `dispatch_mw`, and the expressions `on(t, g)` and
`room(t, g, is_up)`, a list of limits on its reserve.
"""
