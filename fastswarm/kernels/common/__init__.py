"""What all kernels share: tolerances, random streams, commands and sums."""
