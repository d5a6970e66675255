# The published ice-cream plant, in kg: one mixer feeds two packers through six tanks.
# Plant: Bongers and Bakker 2006. Demands 2 to 10: Kopanos, Puigjaner and Georgiadis 2011. All as given by M. van
# Elzakker, Enterprise-wide optimization for the FMCG industry, TU Eindhoven 2013, doi:10.6100/IR760961, chapter 2.
#
# Another of the ten demands:                       --set products=demand/case10.csv
# The mixer cleaned for 4 h in every 72 h as well:  --set lines=lines-clean.csv
name: ice-cream-plant
horizon_hours: 120
objective: makespan
products: demand/case01.csv
lines: lines.csv
rates: rates.csv
tanks: tanks.csv
changeovers: changeovers.csv
