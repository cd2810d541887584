format: 1
title: Four candidate suppliers in an epidemic (a sourcing problem)
horizon: 12
risk_scale: 1.0
buyer:
  demand: 300.0
  mismatch_penalty: 0.08
  holding_cost: 0.5
  yield: 1.0
  incoming: [300.0, 300.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  workers: 1.0
  infected: 0.0
  infection_rate: 0.0
  recovery_rate: 0.0
suppliers:
- {name: north, price: 4.0, exposure: 0.8, fixed_cost: 600.0, productivity: 2.0, lead_time: 1, workers: 120.0,
  infected: 6.0, infection_rate: 0.7, recovery_rate: 0.2}
- {name: south, price: 5.0, exposure: 0.3, fixed_cost: 500.0, productivity: 2.0, lead_time: 2, workers: 100.0,
  infected: 30.0, infection_rate: 0.2, recovery_rate: 0.4}
- name: east
  price: 4.5
  exposure: 0.5
  fixed_cost: 900.0
  productivity: 1.5
  lead_time: 2
  workers: 150.0
  infected: 3.0
  infection_rate:
    '0': 0.3
    '5': 0.9
  recovery_rate: 0.25
- {name: west, price: 7.0, exposure: 0.2, fixed_cost: 300.0, productivity: 2.0, lead_time: 1, workers: 60.0,
  infected: 0.0, infection_rate: 0.0, recovery_rate: 0.0}
upstream:
- {name: foundry, customer: east, part: casting, productivity: 3.0, lead_time: 1, workers: 80.0, infected: 4.0,
  infection_rate: 0.6, recovery_rate: 0.3}
