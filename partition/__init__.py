"""Splits the edges of a weighted graph among parts, and says which parts must talk.

A graph is `ends`, an array [edge, 2] of node numbers. Nothing here knows of blood or of MPI.

    owner = partition.split(ends, weights, parts=8)
    print(partition.quality(ends, weights, owner, parts=8).imbalance)
"""

from partition.graph import locality_order
from partition.metis import halvings, split
from partition.plan import Quality, deliveries, quality

__all__ = ["Quality", "deliveries", "halvings", "locality_order", "quality", "split"]
