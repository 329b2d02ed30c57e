"""Large neighbourhood search for any objective and layout, which can be stopped at any time.

A move (`moves`) reassigns a window of targets optimally, as one assignment problem, and costs about
a millisecond at any size of scene. There is no guarantee, but the answer is never worse than the
start. `local_search` runs the phases, each of which offers assignments to one `Search` (`state`):

1. `starts` builds an assignment, and `priority` tracks as much as it can.
2. `belief_propagation` reassigns all targets at once, where each wants only a few cameras.
3. `iterated` local search lowers a sum, or `weighting` a bottleneck. Both call on `beam` search.
"""
