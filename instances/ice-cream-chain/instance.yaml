# A year of a European ice-cream maker, in tonnes and euros: 10 SKUs, 10 suppliers, 4 factories,
# 5 warehouses, 10 dcs and 20 retailers, with 80% of demand in weeks 38 to 48.
# The shape follows M. van Elzakker, Enterprise-wide optimization for the FMCG industry, TU Eindhoven 2013,
# doi:10.6100/IR760961. That work's data is not public, so the figures here are made up.
name: ice-cream-chain
weeks: 52
safety_stock_penalty: 15
impact_factors: eco-indicator-99

sites: sites.csv
lanes: lanes.csv
skus: skus.csv
families: families.csv
hours: hours.csv
rates: rates.csv
recipes: recipes.csv
supply: supply.csv
demand: demand.csv
safety_stock: safety_stock.csv
initial_stock: initial_stock.csv
