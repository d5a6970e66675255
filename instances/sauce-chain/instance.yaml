# A sauce maker's half year, in cases and euros. The figures are made up.
# 40 SKUs are cooked in whole kettles in one kitchen, and most can be packed on either of two lines.
name: sauce-chain
first_week: 2027-W02
weeks: 26
safety_stock_penalty: 0.12

sites: sites.csv
lanes: lanes.csv
skus: skus.csv                    # an order may be two weeks late, at a cost
families: families.csv
hours: hours.csv                  # by line, with overtime and the Easter stop
rates: rates.csv                  # a row for each SKU and line, with the kettle's size
recipes: recipes.csv
supply: supply.csv
demand: demand.csv
safety_stock: safety_stock.csv    # as weeks of cover
initial_stock: initial_stock.csv
closing_stock: closing_stock.csv  # so that the warehouse is not empty in week 26
