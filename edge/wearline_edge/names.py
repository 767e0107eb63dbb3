"""The terms that samples and configurations use."""

IDLE_SHARE = 0.1  # up to this share of its rated current, a converter counts as idle

PARTS = ("igbt", "diode")
LEGS = {"half-bridge": 1, "full-bridge": 2, "three-phase": 3, "phase-redundant": 3}  # working ones
TOPOLOGIES = tuple(sorted(LEGS))

TIME_FIELDS = ("t", "ms", "seq")
AWAKE_FIELD = "awake"
BARE_FIELD = ""  # the name under which a line of one bare number arrives
LOAD_FIELDS = ("power_w", "current_a")
POINT_FIELDS = LOAD_FIELDS + ("reactive_var", "power_factor", "dc_v", "ac_v", "frequency_hz")
REFERENCE_FIELDS = ("sink_c", "ambient_c")
