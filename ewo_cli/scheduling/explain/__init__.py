"""Why a plant has no schedule, and the nearest one that it does have."""
