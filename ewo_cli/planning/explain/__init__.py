"""Why a sale is missed, and why a chain has no plan."""
