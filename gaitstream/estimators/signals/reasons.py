"""Why a stride is invalid. The phrases are public: controllers and metrics labels match on them."""

BAD_SAMPLES = "bad samples"  # NaN, or beyond what a body can do
GAP = "gap in samples"
FROZEN = "frozen sensor"
CLIPPED = "sensor clipped"
NO_STANCE = "no clear stance"  # nothing to anchor the integration on
NOT_WALKING = "not walking"  # shuffling, a swinging leg, or a gait that the method does not cover
TOO_LONG = "stride too long"
DRIFT = "too much drift"
IMPLAUSIBLE = "implausible result"
WRONG_PLACEMENT = "motion does not fit the placement"
SETTLING = "still settling"  # filters, axes or alignment are not ready yet
OUT_OF_RANGE = "outside calibration"
UNSTEADY = "stride does not end as it began"
