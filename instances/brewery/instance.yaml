# A made-up brewery's month. Wort and beer are in hl, and products are in kegs or cases. README.md is its guide.
name: brewery
start: 2027-03-01 06:00 # Monday
time_zone: UTC # so that no machine changes its clocks on the last Sunday
horizon_hours: 672 # four weeks

objective: cost
changeover_hour_cost: 200
batch_cost: 120
full_tanks: false
single_campaign: false

products: products.csv
bases: bases.csv
recipes: recipes.csv
orders: orders.csv
lines: lines.csv
rates: rates.csv
tanks: tanks.csv
initial_tanks: initial_tanks.csv
attributes: attributes.csv
changeover_rules: changeover_rules.csv
changeovers: changeovers.csv
shifts: shifts.csv
needs: needs.csv
