# A fresh dairy's half year, in cases and euros, with ingredients in tonnes. The figures are made up.
# 60 SKUs keep for a few weeks, and the farmers' milk must be taken whether it is wanted or not.
name: dairy-chain
first_week: 2027-W02
weeks: 26
safety_stock_penalty: 0.21

sites: sites.csv
lanes: lanes.csv
skus: skus.csv
families: families.csv
hours: hours.csv
rates: rates.csv
recipes: recipes.csv
ingredients: ingredients.csv      # raw milk is used in the week it arrives, or resold at a loss
supply: supply.csv                # the farmers' contract, and a spot market
storage_costs: storage_costs.csv
demand: demand.csv
safety_stock: safety_stock.csv
initial_stock: initial_stock.csv
