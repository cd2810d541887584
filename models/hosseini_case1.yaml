# Case study 1 of Hosseini, Ivanov and Dolgui (2020), with the chain of its Table 3.
# The paper's t = 1 is period 0.
format: 2
title: "Hosseini et al. 2020, case 1: one supplier with three states"
periods: 8
states: [operational, semi_disrupted, fully_disrupted]
firms:
  - name: supplier
    initial: [0.88, 0.03, 0.09]
    transition: [[0.835, 0.101, 0.064], [0.583, 0.417, 0], [0.204, 0.554, 0.242]]
scenarios:
  - name: Down at the start
    evidence: [{firm: supplier, period: 0, state: fully_disrupted}]
