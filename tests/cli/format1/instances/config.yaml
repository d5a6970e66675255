threads: 1
quiet: true
seed: 3
schedule: {time_limit: 120, gap: 0.2, objective: makespan}
plan: {time_limit: 120, gap: 0.2, method: full, shelf_life: direct, solver: highs}
pareto: {points: 2, gap: 0.2}
