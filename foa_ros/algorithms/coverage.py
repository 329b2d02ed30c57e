"""The old home of `best_errors`, until the command imports it from `coverage_map`."""

from foa_ros.algorithms.coverage_map import best_errors

__all__ = ['best_errors']
