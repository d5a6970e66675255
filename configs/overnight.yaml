# --config overnight: as close to the optimum as a night allows. A flag wins over any line here.
schedule: {time_limit: 3600, gap: 0}
plan: {time_limit: 21600, gap: 0.001}
pareto: {time_limit: 28800, gap: 0.005}
