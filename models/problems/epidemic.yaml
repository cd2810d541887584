# A sourcing problem, for `ripple-prob source`. The firms and figures are made up.
format: 1
title: Four candidate suppliers in an epidemic (a sourcing problem)
horizon: 12
risk_scale: 1
buyer: {demand: 300, mismatch_penalty: 0.08, holding_cost: 0.5, incoming: {0: 300, 1: 300}}
suppliers:
  - {name: north, price: 4, fixed_cost: 600, productivity: 2, lead_time: 1, exposure: 0.8,
     workers: 120, infected: 6, infection_rate: 0.7, recovery_rate: 0.2}
  - {name: south, price: 5, fixed_cost: 500, productivity: 2, lead_time: 2, exposure: 0.3,
     workers: 100, infected: 30, infection_rate: 0.2, recovery_rate: 0.4}
  - {name: east, price: 4.5, fixed_cost: 900, productivity: 1.5, lead_time: 2, exposure: 0.5,
     workers: 150, infected: 3, infection_rate: {0: 0.3, 5: 0.9}, recovery_rate: 0.25}
  - {name: west, price: 7, fixed_cost: 300, productivity: 2, lead_time: 1, exposure: 0.2, workers: 60}
upstream:
  - {name: foundry, customer: east, part: casting, productivity: 3, lead_time: 1,
     workers: 80, infected: 4, infection_rate: 0.6, recovery_rate: 0.3}
