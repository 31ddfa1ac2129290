quick:
  replications: 3
paper:
  replications: 100
