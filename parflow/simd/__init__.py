"""A vector of doubles for Numba, and its powers. It knows nothing of blood."""
