"""Each fixed camera's orientation and clock to a degree and a frame, from positions alone.

`trails` links what each camera saw. `correlation` proposes `views` at any offset of the clocks,
`consensus` tests and refines one on all that was seen, and `guessing` says which is believed.
`growth` makes a `group` of two cameras and then of more. `recording` leads there from a site's
inputs, and `restart` back.
"""
