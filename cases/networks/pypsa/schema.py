"""Every component and input attribute of PyPSA, up to release 1.4, and what becomes of it."""

from cases.networks.schema import Component, Schema

_OF_EXPANSION = "build_year lifetime capital_cost overnight_cost discount_rate fom_cost"
_RAMPS = "ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down"
_COMMITMENT = (
    "committable start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time "
    "up_time_before down_time_before"
)
_MAINTENANCE = {
    "maintainable maintenance_duration maintenance_pu maintenance_events": "maintenance to schedule"
}


def _capacity(name: str) -> str:
    return f"active {name} {name}_extendable {name}_min"


def _of_expansion(name: str) -> str:
    return f"{name}_mod {name}_max {name}_set {_OF_EXPANSION}"


_BRANCH = f"name bus0 bus1 type x r num_parallel s_max_pu v_ang_max {_capacity('s_nom')}"

SCHEMA = Schema(
    components={
        "buses": Component(
            "name v_nom carrier x y", "type unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max"
        ),
        "carriers": Component(
            "name co2_emissions", "color nice_name max_growth max_relative_growth"
        ),
        "lines": Component(
            f"{_BRANCH} length",
            f"g b carrier terrain_factor v_ang_min {_of_expansion('s_nom')}",
        ),
        "transformers": Component(
            f"{_BRANCH} tap_ratio tap_side tap_position phase_shift",
            f"g b model v_ang_min {_of_expansion('s_nom')}",
            {"phase_shift_min phase_shift_max": "a phase shift that is optimized"},
        ),
        "links": Component(
            "name bus0 bus1 efficiency p_min_pu p_max_pu p_set marginal_cost "
            f"marginal_cost_quadratic {_capacity('p_nom')}",
            f"type carrier length terrain_factor cyclic_delay {_of_expansion('p_nom')}",
            {
                _COMMITMENT: "a rule of unit commitment",
                f"{_RAMPS} p_init": "a ramp limit",
                "delay": "a travel time",
                **_MAINTENANCE,
            },
        ),
        "generators": Component(
            "name bus carrier sign p_min_pu p_max_pu p_set e_sum_min e_sum_max efficiency "
            f"marginal_cost marginal_cost_quadratic {_capacity('p_nom')} {_COMMITMENT} {_RAMPS}",
            f"control type q_set weight {_of_expansion('p_nom')}",
            {"p_init": "an output before the first snapshot", **_MAINTENANCE},
        ),
        "loads": Component("name bus active sign p_set", "carrier type q_set"),
        "storage_units": Component(
            "name bus p_min_pu p_max_pu max_hours efficiency_store efficiency_dispatch inflow "
            "standing_loss marginal_cost state_of_charge_initial cyclic_state_of_charge "
            f"{_capacity('p_nom')}",
            "control type carrier q_set state_of_charge_initial_per_period "
            f"cyclic_state_of_charge_per_period {_of_expansion('p_nom')}",
            {
                "p_set p_dispatch_set p_store_set": "a fixed schedule",
                "state_of_charge_set": "a fixed state of charge",
                "spill_cost": "a cost of spilled water",
                "marginal_cost_quadratic": "a quadratic cost",
                "marginal_cost_storage": "a cost of holding energy",
                "sign": "another sign or unit of power",
            },
        ),
        "stores": Component(
            f"name bus e_min_pu e_max_pu e_initial e_cyclic standing_loss {_capacity('e_nom')}",
            f"type carrier q_set e_initial_per_period e_cyclic_per_period {_of_expansion('e_nom')}",
            {
                "p_set": "a fixed schedule",
                "e_set": "a fixed state of charge",
                "marginal_cost marginal_cost_quadratic": "a cost of their net output",
                "marginal_cost_storage": "a cost of holding energy",
                "sign": "another sign or unit of power",
            },
        ),
        "global_constraints": Component(
            "name type carrier_attribute sense constant", "investment_period bus"
        ),
    },
    harmless=("line_types", "transformer_types", "shapes", "sub_networks", "shunt_impedances"),
    left_out={"processes": "conversions between several buses"},
)
