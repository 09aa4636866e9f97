from rvframe._ratios import acceptance_ratios

__all__ = ["acceptance_ratios"]
