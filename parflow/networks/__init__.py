"""Seeded, physiologically scaled networks of any size."""

from parflow.networks.generators import graft, looped_mesh, tree

__all__ = ["graft", "looped_mesh", "tree"]
