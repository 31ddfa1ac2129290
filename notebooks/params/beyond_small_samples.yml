quick:
  replications: 20
paper:
  replications: 400
