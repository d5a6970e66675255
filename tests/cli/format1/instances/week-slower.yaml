extends: week.yaml
downtime:
  - {resource: Bottles, start: 2026-10-12 06:00, end: 2026-10-12 22:00, repeat_hours: 24}
  - {resource: Cups, start: 2026-10-12 15:00, end: 2026-10-12 17:00}
