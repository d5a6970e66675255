# Every column and setting of a factory in format 1.
name: week
start: 2026-10-12 06:00
horizon_hours: 48
objective: lateness
full_tanks: false
min_fill: 0.5
single_campaign: false
products:
  - {product: Plain, demand: 8000, ageing_hours: 1, max_hold_hours: 24, due: 2026-10-12 10:00, late_cost: 2}
  - {product: Nut, demand: 6000, ageing_hours: 2, release: 3, due: 2026-10-12 16:00}
  - {product: Drink, demand: 4000, due: 30}
lines:
  - {line: Mixer, stage: mix, clean_every_hours: 8, clean_hours: 1, last_product: Plain, hours_since_clean: 6}
  - {line: Cups, stage: pack, last_product: Plain}
  - {line: Bottles, stage: pack}
rates:
  - {line: Mixer, product: Plain, rate: 4000}
  - {line: Mixer, product: Nut, rate: 4000}
  - {line: Mixer, product: Drink, rate: 4000}
  - {line: Cups, product: Plain, rate: 1600}
  - {line: Cups, product: Nut, rate: 1000}
  - {line: Bottles, product: Drink, rate: 2000}
tanks:
  - {tank: T1, capacity: 4000, products: [Plain, Nut], clean_minutes: 15}
  - {tank: T2, capacity: 4000}
changeovers:
  - {line: "*", from: "*", to: "*", minutes: 30}
  - {line: Cups, from: Nut, to: Plain, minutes: forbidden}
downtime:
  - {resource: Bottles, start: 2026-10-12 06:00, end: 2026-10-12 22:00, repeat_hours: 24}
initial_tanks:
  - {tank: T1, product: Plain, quantity: 4000, mixed_at: 2026-10-12 03:00}
