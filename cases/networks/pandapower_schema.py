"""Every table and column of a pandapower network, up to release 3.5, and what becomes of it."""

from cases.networks.schema import Component, Schema

_OPF = "min_p_mw max_p_mw controllable"
_REACTIVE = "q_mvar min_q_mvar max_q_mvar"
_CAPABILITY = "id_q_capability_characteristic reactive_capability_curve curve_style"
_LOADING = "in_service max_loading_percent max_loading_percent_nminus1"
_TAPS = (
    "tap_side tap_neutral tap_step_percent tap_step_degree tap_pos tap_changer_type "
    "id_characteristic_table tap_dependency_table"
)

SCHEMA = Schema(
    components={
        "bus": Component("name vn_kv in_service zone", "type geo min_vm_pu max_vm_pu"),
        "load": Component(
            f"bus p_mw scaling in_service {_OPF}",
            f"name type sn_mva {_REACTIVE} const_z_p_percent const_i_p_percent const_z_q_percent "
            "const_i_q_percent",
        ),
        "sgen": Component(
            f"bus p_mw scaling in_service {_OPF}",
            f"name type sn_mva current_source {_REACTIVE} {_CAPABILITY}",
        ),
        "motor": Component(
            "bus pn_mech_mw loading_percent efficiency_percent scaling in_service",
            "name cos_phi cos_phi_n efficiency_n_percent lrc_pu vn_kv rx",
        ),
        "storage": Component(
            f"bus p_mw scaling in_service {_OPF}",
            f"name type sn_mva {_REACTIVE}",
            {"soc_percent min_e_mwh max_e_mwh": "a store of energy"},
        ),
        "gen": Component(
            f"bus p_mw scaling in_service {_OPF}",
            f"name type vm_pu sn_mva slack slack_weight {_REACTIVE} {_CAPABILITY}",
        ),
        "ext_grid": Component(
            f"bus in_service {_OPF}", f"name vm_pu va_degree slack_weight {_REACTIVE}"
        ),
        "switch": Component(
            "bus element et closed z_ohm", "name type", {"in_ka": "a rating of their own"}
        ),
        "shunt": Component(
            "bus p_mw vn_kv step id_characteristic_table step_dependency_table in_service",
            "name q_mvar max_step",
        ),
        "line": Component(
            "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km max_i_ka df parallel " + _LOADING,
            "name std_type type geo c_nf_per_km g_us_per_km",
        ),
        "trafo": Component(
            "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent shift_degree parallel "
            f"df {_TAPS} {_LOADING}",
            "name std_type pfe_kw i0_percent tap_min tap_max",
        ),
        "trafo3w": Component(
            "hv_bus mv_bus lv_bus sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv vn_lv_kv "
            "vk_hv_percent vk_mv_percent vk_lv_percent vkr_hv_percent vkr_mv_percent "
            f"vkr_lv_percent shift_mv_degree shift_lv_degree tap_at_star_point {_TAPS} {_LOADING}",
            "name std_type pfe_kw i0_percent tap_min tap_max",
        ),
        "impedance": Component(
            "from_bus to_bus rft_pu xft_pu sn_mva in_service",
            "name rtf_pu xtf_pu gf_pu bf_pu gt_pu bt_pu",
        ),
        "dcline": Component(
            "from_bus to_bus p_mw loss_percent loss_mw max_p_mw in_service",
            "name vm_from_pu vm_to_pu min_q_from_mvar min_q_to_mvar max_q_from_mvar max_q_to_mvar",
        ),
        "ward": Component("bus ps_mw pz_mw in_service", "name qs_mvar qz_mvar"),
        "xward": Component(
            "bus ps_mw pz_mw in_service", "name qs_mvar qz_mvar r_ohm x_ohm vm_pu slack_weight"
        ),
        "pwl_cost": Component("power_type element et points"),
        "poly_cost": Component(
            "element et cp0_eur cp1_eur_per_mw cp2_eur_per_mw2",
            "cq0_eur cq1_eur_per_mvar cq2_eur_per_mvar2",
            {"redispatch_up_eur_per_mw redispatch_down_eur_per_mw": "a price of redispatch"},
        ),
    },
    harmless=("measurement", "group", "svc", "ssc"),
    left_out={
        "bus_dc": "buses of a DC grid",
        "line_dc": "lines of a DC grid",
        "source_dc": "sources in a DC grid",
        "load_dc": "loads in a DC grid",
        "vsc": "converters",
        "vsc_stacked": "converters",
        "vsc_bipolar": "converters",
        "tcsc": "series compensators",
        "asymmetric_load": "unbalanced loads",
        "asymmetric_sgen": "unbalanced generators",
        "controller": "controllers",
    },
)
