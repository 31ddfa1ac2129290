# A smoke run on synthetic text, which needs no data. Add `-p data subset` for real comments.
quick:
  data: synthetic
  device: cpu
  replications: 2
  epsilons: [0.0, 0.25, 0.5, 0.75, 1.0]
  epochs: 3
  variants: [groups]
  workers: 1

# The paper's settings on the real comments at hand: the full file, or else the subset.
paper:
  data: real
  device: cpu

# The same on an NVIDIA GPU. Add `-p device mps` for Apple silicon.
gpu:
  data: real
  device: cuda
