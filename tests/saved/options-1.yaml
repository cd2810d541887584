format: 1
budget: 400
options:
  - {name: Stock, cost: 300, links: [{supplier: chip_b, customer: plant, buffer: 2}]}
