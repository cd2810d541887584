# A made-up maker of electric bicycles. A period is a week, and money is in euros.
#
# Two things are hidden in it. The two controller suppliers look like a safe pair, but both get
# their chips from the Wafer fab; and several suppliers ship through one port.
format: 2
title: An e-bike maker and its suppliers
description: A made-up network in four tiers, with a port, second sources and stock.
periods: 26
states: [operational, semi_disrupted, fully_disrupted]
defaults: {failure: 0.004, recovery: 0.5, forward: 0.6}

firms:
  - {name: Container port, role: hazard, transition: [[0.975, 0.02, 0.005], [0.45, 0.5, 0.05], [0.1, 0.25, 0.65]]}

  # Materials
  - {name: Wafer fab, rates: [[0, 0.015, 0.008], [0.3, 0, 0.02], [0.04, 0.14, 0]]}
  - {name: Lithium refinery, failure: 0.008, recovery: 0.25}
  - {name: Cathode works, recovery: 0.35}
  - {name: Magnet works, failure: 0.01, recovery: 0.3}
  - {name: Copper mill}
  - {name: Aluminium smelter, failure: 0.006, recovery: 0.3}
  - {name: Steel mill}
  - {name: Rubber estate, failure: 0.01}
  - {name: Resin plant}

  # Components
  - {name: Cells East, failure: 0.008, recovery: 0.35}
  - {name: Cells West, failure: 0.012, recovery: 0.4}
  - {name: Controllers North, recovery: 0.6}
  - {name: Controllers South, recovery: 0.6}
  - {name: Stator winder}
  - {name: Gear cutter}
  - {name: Tube drawer}
  - {name: Tyre maker}
  - {name: Cable loom shop, failure: 0.008, recovery: 0.7}
  - {name: Housing moulder}

  # Modules
  - {name: Battery packs, recovery: 0.45}
  - {name: Drive units, recovery: 0.4}
  - {name: Frames, recovery: 0.6}
  - {name: Wheels, recovery: 0.7}
  - {name: Brakes, failure: 0.008, recovery: 0.6}
  - {name: Displays, recovery: 0.7}

  # Assembly and sales
  - {name: Assembly, role: manufacturer, failure: 0.002, recovery: 0.8, value: 90000}
  - name: Web shop
    failure: 0.001
    recovery: 0.9
    service: &service [[0.01, 0.04, 0.95], [0.25, 0.5, 0.25], [0.85, 0.12, 0.03]]
    utility: [-15000, 10000, 30000]
  - {name: City dealers, failure: 0.001, recovery: 0.9, service: *service, utility: [-10000, 15000, 40000]}
  - {name: Fleet sales, failure: 0.001, recovery: 0.9, service: *service, utility: [-30000, 0, 20000]}
  - {name: Export agent, recovery: 0.8, value: 15000}

links:
  - {supplier: Container port, customer: Cells East, lag: 0, forward: 0.8}
  - {supplier: Container port, customer: Magnet works, lag: 0, forward: 0.7}
  - {supplier: Container port, customer: Tyre maker, lag: 0, forward: 0.7}
  - {supplier: Container port, customer: Export agent, lag: 0, forward: 0.5}

  - {supplier: Wafer fab, customer: Controllers North, forward: 0.9}
  - {supplier: Wafer fab, customer: Controllers South, forward: 0.9}
  - {supplier: Wafer fab, customer: Displays, forward: 0.5, buffer: 2}
  - {supplier: Lithium refinery, customer: Cells East, lag: 2}
  - {supplier: Cathode works, customer: Cells West}
  - {supplier: Magnet works, customer: Stator winder, lag: 2, forward: 0.7}
  - {supplier: Copper mill, customer: Stator winder, buffer: 2}
  - {supplier: Copper mill, customer: Cable loom shop, buffer: 1}
  - {supplier: Aluminium smelter, customer: Tube drawer, buffer: 1}
  - {supplier: Steel mill, customer: Gear cutter, buffer: 2}
  - {supplier: Steel mill, customer: Brakes, buffer: 3}
  - {supplier: Rubber estate, customer: Tyre maker, lag: 3, buffer: 2}
  - {supplier: Resin plant, customer: Housing moulder}

  - {supplier: Cells East, customer: Battery packs, part: cells, forward: 0.9}
  - {supplier: Cells West, customer: Battery packs, part: cells, forward: 0.9}
  - {supplier: Housing moulder, customer: Battery packs, forward: 0.4}
  - {supplier: Controllers North, customer: Drive units, part: controller, forward: 0.95}
  - {supplier: Controllers South, customer: Drive units, part: controller, forward: 0.95}
  - {supplier: Stator winder, customer: Drive units}
  - {supplier: Gear cutter, customer: Drive units, buffer: 1}
  - {supplier: Tube drawer, customer: Frames}
  - {supplier: Tyre maker, customer: Wheels, buffer: 1}
  - {supplier: Cable loom shop, customer: Displays, forward: 0.4}

  - {supplier: Battery packs, customer: Assembly, forward: 0.85, backward: 0.05}
  - {supplier: Drive units, customer: Assembly, forward: 0.85}
  - {supplier: Frames, customer: Assembly, forward: 0.8, backward: 0.1}
  - {supplier: Wheels, customer: Assembly, buffer: 1}
  - {supplier: Brakes, customer: Assembly}
  - {supplier: Displays, customer: Assembly, forward: 0.3}

  - {supplier: Assembly, customer: Web shop, forward: 0.8}
  - {supplier: Assembly, customer: City dealers, buffer: 1}
  - {supplier: Assembly, customer: Fleet sales, forward: 0.9}
  - {supplier: Assembly, customer: Export agent, lag: 2}

scenarios:
  - name: Fab fire
    do: [{firm: Wafer fab, period: [2, 3, 4, 5, 6, 7], state: fully_disrupted}]
  - name: Port strike
    do: [{firm: Container port, period: [2, 3, 4, 5], state: fully_disrupted}]
  - name: Single cell source
    remove_links: [{supplier: Cells West, customer: Battery packs}]

budget: 100000
options:
  - name: Controllers from another fab
    cost: 55000
    firms: [{name: Controllers West, failure: 0.01, recovery: 0.5}]
    links: [{supplier: Controllers West, customer: Drive units, part: controller, forward: 0.95}]
  - name: Second magnet source
    cost: 40000
    firms: [{name: Magnets Two, failure: 0.01, recovery: 0.3}]
    links:
      - {supplier: Magnet works, customer: Stator winder, part: magnets}
      - {supplier: Magnets Two, customer: Stator winder, part: magnets, lag: 2, forward: 0.7}
  - name: One week of drive units
    cost: 35000
    group: drive stock
    links: [{supplier: Drive units, customer: Assembly, buffer: 1}]
  - name: Three weeks of drive units
    cost: 95000
    group: drive stock
    links: [{supplier: Drive units, customer: Assembly, buffer: 3}]
  - name: Two weeks of frames
    cost: 15000
    links: [{supplier: Frames, customer: Assembly, buffer: 2}]
  - name: Recovery plan for drive units
    cost: 25000
    firms: [{name: Drive units, recovery: 0.7}]
  - name: Air freight for tyres
    cost: 12000
    links: [{supplier: Container port, customer: Tyre maker, forward: 0.2}]
