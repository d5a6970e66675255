# A made-up dairy's week, in kg: two mixers, eight tanks, three packers and fifteen products.
# It is the factory `Dairy` of ../weekly-chain.
name: dairy-week
start: 2026-10-12 06:00 # a Monday
horizon_hours: 136 # until Saturday 22:00
products: products.csv
rates: rates.csv

lines:
  - {line: Mixer 1, stage: mix, clean_every_hours: 12, clean_hours: 1.5, last_product: Natural 500g, hours_since_clean: 4}
  - {line: Mixer 2, stage: mix, clean_every_hours: 12, clean_hours: 1.5, last_product: Natural 150g, hours_since_clean: 8}
  - {line: Cups, stage: pack, last_product: Natural 150g}
  - {line: Tubs, stage: pack, last_product: Low Fat 500g}
  - {line: Bottles, stage: pack, last_product: Buttermilk 1L}

tanks:
  - {tank: T1, capacity: 4000, clean_minutes: 20, products: &cups [Natural 150g, Strawberry 150g, Peach 150g, Vanilla 150g, Hazelnut 150g, Muesli 150g]}
  - {tank: T2, capacity: 4000, clean_minutes: 20, products: *cups}
  - {tank: T3, capacity: 4000, clean_minutes: 20, products: *cups}
  - {tank: T4, capacity: 4000, clean_minutes: 20}
  - {tank: T5, capacity: 6000, clean_minutes: 30, products: &large [Natural 500g, Greek 500g, Greek Honey 500g, Low Fat 500g, Walnut 500g, Kefir 1L, Buttermilk 1L, Mango Drink 330ml, Berry Drink 330ml]}
  - {tank: T6, capacity: 6000, clean_minutes: 30, products: *large}
  - {tank: T7, capacity: 6000, clean_minutes: 30, products: *large}
  - {tank: T8, capacity: 6000, clean_minutes: 30, products: *large}

initial_tanks: # mixed on Sunday evening
  - {tank: T1, product: Natural 150g, quantity: 4000, mixed_at: 2026-10-11 20:00}
  - {tank: T2, product: Natural 150g, quantity: 4000, mixed_at: 2026-10-11 21:00}
  - {tank: T5, product: Natural 500g, quantity: 6000, mixed_at: 2026-10-11 21:30}

downtime:
  - {resource: Mixer 1, start: 2026-10-12 22:00, end: 2026-10-13 06:00, repeat_hours: 24}
  - {resource: Mixer 2, start: 2026-10-12 22:00, end: 2026-10-13 06:00, repeat_hours: 24}
  - {resource: Cups, start: 2026-10-12 22:00, end: 2026-10-13 06:00, repeat_hours: 24}
  - {resource: Tubs, start: 2026-10-12 22:00, end: 2026-10-13 06:00, repeat_hours: 24}
  - {resource: Bottles, start: 2026-10-12 22:00, end: 2026-10-13 06:00, repeat_hours: 24}
  - {resource: Mixer 1, start: 2026-10-14 08:00, end: 2026-10-14 13:00} # maintenance
  - {resource: T8, start: 2026-10-15 06:00, end: 2026-10-15 14:00} # inspection

changeovers:
  - {line: "*", from: "*", to: "*", minutes: 30}
  - {line: Mixer 1, from: "*", to: "*", minutes: 15}
  - {line: Mixer 2, from: "*", to: "*", minutes: 15}
  - {line: Cups, from: "*", to: Natural 150g, minutes: 60}
  - {line: Tubs, from: Greek Honey 500g, to: "*", minutes: 60}
  - {line: Bottles, from: Berry Drink 330ml, to: "*", minutes: 60}
  # Nuts need a full wash afterwards, and on the cup line nothing plain may come straight after them.
  - {line: Mixer 2, from: Hazelnut 150g, to: "*", minutes: 90}
  - {line: Mixer 2, from: Muesli 150g, to: "*", minutes: 90}
  - {line: Mixer 2, from: Walnut 500g, to: "*", minutes: 90}
  - {line: Tubs, from: Walnut 500g, to: "*", minutes: forbidden}
  - {line: Cups, from: Hazelnut 150g, to: "*", minutes: 120}
  - {line: Cups, from: Muesli 150g, to: "*", minutes: 120}
  - {line: Cups, from: Hazelnut 150g, to: Muesli 150g, minutes: 30}
  - {line: Cups, from: Hazelnut 150g, to: Natural 150g, minutes: forbidden}
  - {line: Cups, from: Muesli 150g, to: Natural 150g, minutes: forbidden}
