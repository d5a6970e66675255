"""A model that HiGHS should simply branch on. The solver's process imports this module, so it needs no others."""

from __future__ import annotations

import highspy

from ewo_cli.solvers.matrix import Matrix

# On a few dozen binaries with a good start, the solver's own heuristics and restarts take nine tenths of its time.
_PLAIN_SEARCH = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}


class BranchingMatrix(Matrix):
    def in_highs(self) -> highspy.Highs:
        highs = super().in_highs()
        for option, value in _PLAIN_SEARCH.items():
            highs.setOptionValue(option, value)
        return highs
