extends: chain/instance.yaml
first_week: 2026-W42
storage_costs:
  - {item: Milk lolly, site: Cold store, cost: 7}
receipts:
  - {item: Caramel tub, site: Lille, week: 2, quantity: 5}
fixed_production:
  - {sku: Milk lolly, factory: Ghent, week: 3, quantity: 20}
