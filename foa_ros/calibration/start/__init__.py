"""Each fixed camera's orientation and clock to a degree and a frame, from positions alone.

`trails` links what each camera saw, `correlation` guesses how two of them belong together at any
offset of their clocks, `consensus` tests and refines a guess on all that was seen, and `growth`
orients two cameras and then each further one. `recording` and `restart` lead to and from a site.
"""
