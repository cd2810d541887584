format: 2
title: A boiler maker whose risks are guesses
description: Six firms, with each risk given as a range, and three things to buy. The figures are made up.
periods: 26
period_length: week
defaults:
  forward: 0.3..0.6..0.9              # one unknown, shared by every link without its own
  recovery_time: 2w
firms:
  - {name: foundry, time_between_failures: 1..2..6y, recovery_time: 2..4..12w}
  - {name: castings, failure: 0.002}
  - {name: chip_fab, failure: 0.2..2%, recovery_time: 3..10w}
  - {name: boards, failure: 0.002}
  - {name: valves, failure: 0.5..1.5%}
  - {name: plant, failure: 0.001, value: 90000..110000}
links:
  - {supplier: foundry, customer: castings}
  - {supplier: castings, customer: plant}
  - {supplier: chip_fab, customer: boards}
  - {supplier: boards, customer: plant}
  - {supplier: valves, customer: plant, forward: 0.1..0.5}
budget: 30000
options:
  - name: Stock of castings
    cost: 20000
    links: [{supplier: castings, customer: plant, buffer: 3}]
  - name: Stock of boards
    cost: 25000
    links: [{supplier: boards, customer: plant, buffer: 2}]
  - name: Repair crew
    cost: 15000
    firms: [{name: plant, recovery_time: 1.2..1.8w}]
