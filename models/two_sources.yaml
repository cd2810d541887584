format: 2
title: A plant with two chip suppliers
description: Three firms, three states, a second source and stock. Small enough to solve exactly.
periods: 12
states: [operational, semi_disrupted, fully_disrupted]
defaults: {forward: 0.6}
firms:
  - {name: chip_a, failure: 0.02, recovery: 0.4}
  - {name: chip_b, rates: [[0, 0.11, 0.07], [0.54, 0, 0], [0.27, 0.41, 0]]}
  - name: plant
    recovery: 0.7
    service: [[0.03, 0.12, 0.85], [0.2, 0.5, 0.3], [0.8, 0.15, 0.05]]
    utility: [-5000, -3000, 5000]
links:
  - {supplier: chip_a, customer: plant, part: chip, buffer: 2}
  - {supplier: chip_b, customer: plant, part: chip, backward: 0.1}
