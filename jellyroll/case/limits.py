"""The sizes past which a case is refused. Each is far above what a real cell needs."""

MIN_TURNS = 1.1
MAX_TURNS = 2000
MAX_TABS = 200
MAX_DEGREE = 10
MAX_TIME_STEPS = 2_000_000
MAX_SLENDERNESS = 1e7  # the length of a turn over the thinnest layer; beyond it round-off rules
