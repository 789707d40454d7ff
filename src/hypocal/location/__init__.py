"""Single-event location, in the manner of Engdahl, van der Hilst and Buland (1998).

locator            from tables to the kernel's records; `results` and `status` lead back
event              one event from start to finish, by these steps:
search             starts that cannot trap the descent
descent            robust Gauss-Newton, with `identify` naming the phases before each step
depth              the choice of a depth, from its `scan`, its `depth_odds` and the `evidence`
ground             the limit of a depth
ellipse            the covariance, and what is added to it
depth_priors       what is believed of a depth beforehand
priors             what the first pass teaches the second, with `learnt_depths`
"""
