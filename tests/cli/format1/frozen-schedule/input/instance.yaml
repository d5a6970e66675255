format: 1
name: week-slower
horizon_hours: 48
objective: lateness
full_tanks: false
min_fill: 0.5
single_campaign: false
start: 2026-10-12 06:00
products: products.csv
lines: lines.csv
rates: rates.csv
tanks: tanks.csv
changeovers: changeovers.csv
downtime: downtime.csv
initial_tanks: initial_tanks.csv
