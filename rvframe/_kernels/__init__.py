"""Numba kernels. Importing one of these modules imports Numba, so do it on first use."""
