"""Seeded, physiologically scaled networks of any size."""

from parflow.networks.beds import bed
from parflow.networks.generators import graft, irregular_tree, looped_mesh, tree

__all__ = ["bed", "graft", "irregular_tree", "looped_mesh", "tree"]
