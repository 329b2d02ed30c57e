"""Algorithms that prove their answer optimal.

`sum_of_angles` solves that objective as an assignment problem in O(n³), wherever an angle is the
difference of two `bearings`; `angle_bound` lends its proof to the other algorithms. `exhaustive`
solves any objective for up to 14 cameras by dynamic programming. `milp` solves any objective by
integer programming, in a time that can grow exponentially.
"""
