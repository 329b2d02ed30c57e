"""Belief propagation on shortlists, which finds the long chains of exchanges that moves miss.

Each listed pair gets a weight. Sinkhorn's iteration prices the cameras, message passing then
estimates how likely each target is to get each camera (`graph`), and two assignment problems round
those beliefs (`rounding`). For `sums` a weight falls exponentially with the cost; for `bottlenecks`
it is 1 up to a threshold and 0 above. There is no guarantee. A step is linear in the listed pairs.
"""
