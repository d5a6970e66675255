# A made-up yoghurt plant's week. Bases are in kg, and products in cases. README.md is its guide.
name: yoghurt-plant
start: 2027-03-07 20:00 # Sunday evening, so that Monday's first bases have fermented
horizon_hours: 146 # until Saturday 22:00

objective: cost
changeover_hour_cost: 120
batch_cost: 90
full_tanks: false
min_fill: 0.2
single_campaign: false # a product may have a run for each of its orders

bases: bases.csv
products: products.csv
orders: orders.csv
attributes: attributes.csv
changeover_rules: changeover_rules.csv
changeovers: changeovers.csv
lines: lines.csv
rates: rates.csv
tanks: tanks.csv
downtime: downtime.csv
resources: resources.csv
needs: needs.csv
