# The same chain a week later: what the stock, the trucks and the forecast then are. The figures are made up.
extends: ../instance.yaml
name: weekly-chain
first_week: 2026-W43

initial_stock: initial_stock.csv
receipts: receipts.csv
demand: demand.csv
