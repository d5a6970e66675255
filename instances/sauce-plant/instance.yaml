# A made-up sauce and soup plant's week. Sauce is in kg, and products are in cases. README.md is its guide.
name: sauce-plant
start: 2027-03-01 04:00 # Monday, as the kitchen opens
horizon_hours: 240 # late work may run on until the next Wednesday

objective: cost
changeover_hour_cost: 150
batch_cost: 60
full_tanks: false
min_fill: 0.25
single_campaign: false

products: products.csv
bases: bases.csv
recipes: recipes.csv
orders: orders.csv
lines: lines.csv
rates: rates.csv
tanks: tanks.csv
attributes: attributes.csv
changeover_rules: changeover_rules.csv
changeovers: changeovers.csv
shifts: shifts.csv
needs: needs.csv
