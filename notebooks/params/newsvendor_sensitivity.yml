quick:
  replications: 3
  budgets: [25, 100, 900, 4900]
  gammas: [0.043, 0.05, 0.09, 0.15]
  wasserstein_radii: [0, 5, 20, 50]
paper:
  replications: 100
