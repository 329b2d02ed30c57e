"""Everything behind `solve`. docs/architecture.md explains the methods.

`solve` turns a scene and an objective into a `Problem`, the only source of costs, and gives a
`Request` to one algorithm. It then applies stickiness to the `Outcome`, and `report` makes a
`Result` of it, with a proven bound.

    paper/       INTERLEAVE, the PTAS and OrthogonalAssignment
    exact/       the sum of angles, tiny scenes, and integer programming
    baselines/   greedy and nearest
    search/      large neighbourhood search, and belief propagation
    switching/   stickiness
    bounds/      geometric and Lagrangian lower bounds
    matching/    bipartite matching, Sinkhorn's iteration and threshold search, used by all
"""
