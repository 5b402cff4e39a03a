"""Solves run in a child process, because a solver may ignore its time limit and only a process can be killed."""

from rollplan.tasks.watchdog.solver import Solver, SolverError, Standing, Watch

__all__ = ["Solver", "SolverError", "Standing", "Watch"]
