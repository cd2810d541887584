format: 1
title: Every field
description: Kept to test that it opens.
periods: 4
step: 0.5
states: [up, slow, down]
capacity: [1, 0.6, 0]
defaults: {backward: 0.1}
firms:
- {name: port, role: hazard, initial: 0.1, failure: 0.01, recovery: 0.5}
- name: '007'
  rates:
  - [0, 0.1, 0.05]
  - [0.5, 0, 0]
  - [0.25, 0.4, 0]
  discretization: single_jump
  supply: 20
  attributes: {country: Côte d'Ivoire}
- name: Müller, Söhne
  initial: [0.5, 0.25, 0.25]
  transition:
  - [0.8, 0.1, 0.1]
  - [0.5, 0.5, 0]
  - [0.25, 0.25, 0.5]
  throughput: 10
  extra_cost: 0.5
- name: plant
  failure: 0.02
  recovery: 0.7
  service:
  - [0, 0.25, 0.75]
  - [0.25, 0.5, 0.25]
  - [1, 0, 0]
  utility: [-5, 1, 9]
  value: 100
- name: shop
  table:
    parents:
    - {firm: plant, lag: 1}
    rows:
    - [1, 0, 0]
    - [0.5, 0.5, 0]
    - [0, 0.5, 0.5]
  demand: 8
links:
- supplier: port
  customer: '007'
  forward: 0.9
  lag: 0
- supplier: '007'
  customer: plant
  forward:
  - [1, 0, 0]
  - [0.5, 0.5, 0]
  - [0.25, 0.25, 0.5]
  part: chip
  cost: 2
- {supplier: 'Müller, Söhne', customer: plant, forward: 0.6, backward: 0.2, lag: 2, buffer: 1, part: chip}
changes:
- {period: 1, until: 2, firm: plant, failure: 0.3}
scenarios:
- name: Flood
  evidence:
  - {firm: plant, period: 2, state: up}
  do:
  - {firm: port, period: 1, state: down}
options:
- name: Stock
  cost: 5
  group: a
  links:
  - supplier: '007'
    customer: plant
    buffer: 2
