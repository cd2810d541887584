graph [
  directed 1
  format 1
  title "Every field"
  description "Kept to test that it opens."
  periods 4
  step 0.5
  states "[&#34;up&#34;, &#34;slow&#34;, &#34;down&#34;]"
  capacity "[1, 0.6, 0]"
  defaults "{&#34;backward&#34;: 0.1}"
  changes "[{&#34;period&#34;: 1, &#34;until&#34;: 2, &#34;firm&#34;: &#34;plant&#34;, &#34;failure&#34;: 0.3}]"
  scenarios "[{&#34;name&#34;: &#34;Flood&#34;, &#34;evidence&#34;: [{&#34;firm&#34;: &#34;plant&#34;, &#34;period&#34;: 2, &#34;state&#34;: &#34;up&#34;}], &#34;do&#34;: [{&#34;firm&#34;: &#34;port&#34;, &#34;period&#34;: 1, &#34;state&#34;: &#34;down&#34;}]}]"
  options "[{&#34;name&#34;: &#34;Stock&#34;, &#34;cost&#34;: 5, &#34;group&#34;: &#34;a&#34;, &#34;links&#34;: [{&#34;supplier&#34;: &#34;007&#34;, &#34;customer&#34;: &#34;plant&#34;, &#34;buffer&#34;: 2}]}]"
  node [
    id 0
    label "port"
    role "hazard"
    initial 0.1
    failure 0.01
    recovery 0.5
  ]
  node [
    id 1
    label "007"
    country "C&#244;te d'Ivoire"
    rates "[[0, 0.1, 0.05], [0.5, 0, 0], [0.25, 0.4, 0]]"
    discretization "single_jump"
    supply 20
  ]
  node [
    id 2
    label "M&#252;ller, S&#246;hne"
    initial "[0.5, 0.25, 0.25]"
    transition "[[0.8, 0.1, 0.1], [0.5, 0.5, 0], [0.25, 0.25, 0.5]]"
    throughput 10
    extra_cost 0.5
  ]
  node [
    id 3
    label "plant"
    failure 0.02
    recovery 0.7
    service "[[0, 0.25, 0.75], [0.25, 0.5, 0.25], [1, 0, 0]]"
    utility "[-5, 1, 9]"
    value 100
  ]
  node [
    id 4
    label "shop"
    table "{&#34;parents&#34;: [{&#34;firm&#34;: &#34;plant&#34;, &#34;lag&#34;: 1}], &#34;rows&#34;: [[1, 0, 0], [0.5, 0.5, 0], [0, 0.5, 0.5]]}"
    demand 8
  ]
  edge [
    source 0
    target 1
    forward 0.9
    lag 0
  ]
  edge [
    source 1
    target 3
    forward "[[1, 0, 0], [0.5, 0.5, 0], [0.25, 0.25, 0.5]]"
    part "chip"
    cost 2
  ]
  edge [
    source 2
    target 3
    forward 0.6
    backward 0.2
    lag 2
    buffer 1
    part "chip"
  ]
]
