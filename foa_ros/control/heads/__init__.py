"""One model of a pan-tilt head, and what is built on it: aiming, charges, commands and search."""
