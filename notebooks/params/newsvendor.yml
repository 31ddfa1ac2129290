quick:
  replications: 3
  solvers: [fast]
paper:
  replications: 100
