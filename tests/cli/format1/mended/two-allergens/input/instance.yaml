format: 1
name: instance
horizon_hours: 168
objective: makespan
changeover_hour_cost: 0
batch_cost: 0
makespan_cost: 0
full_tanks: true
min_fill: 0.25
single_campaign: true
max_wait_hours: 0
start: 2026-10-12 00:00
products: products.csv
lines: lines.csv
rates: rates.csv
attributes: attributes.csv
changeover_rules: changeover_rules.csv
