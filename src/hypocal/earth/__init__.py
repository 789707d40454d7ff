"""The Earth in three dimensions, solved together with the hypocentres. It is a model for location.

fields, far_terms     what the model is
    legs, rays, model     the times in it
regions, picks, ties  which events are solved together, and from what
layout, equations     the linear system, with the events and the small structure eliminated
sizes, errors         how large the structure and the picks' errors are, as the data show
joint, solve          one round of the joint solve, and all rounds; `profile` and `withheld` help
placing               where the solution puts a cluster, and how well
support, clusters     the same as tables, with each site left out in turn
study, run            from a run's tables to those of all its regions
table, slices         the model as `earth.parquet`, and on a regular grid
"""
