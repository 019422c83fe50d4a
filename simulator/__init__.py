"""A railway that writes logs, with faults on demand. It shares no protocol logic with the models."""

from .scenario import Scenario, built_in_scenarios, load_scenario
from .simulation import Simulation, simulate

__all__ = ["Scenario", "Simulation", "built_in_scenarios", "load_scenario", "simulate"]
