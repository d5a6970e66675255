# --config quick: a usable answer while you wait. A flag wins over any line here.
schedule: {time_limit: 10, gap: 0.01}
plan: {time_limit: 60, gap: 0.03}
pareto: {time_limit: 300, gap: 0.03, points: 6}
