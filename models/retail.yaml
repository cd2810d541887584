format: 2
title: A retailer's distribution network (stand-in for Zhao et al. 2019)
description: The paper's recipe and capacities on coordinates of ours. The disruption probabilities are
  assumed.
periods: 12
defaults: {failure: 0.005, recovery: 0.5, forward: 0.05}
firms:
- name: supplier_1
  role: supplier
  supply: 1000
  throughput: 1000
  extra_cost: 0.1
  attributes: {x: 275, y: 177.4}
- name: supplier_2
  role: supplier
  supply: 1000
  throughput: 1000
  extra_cost: 0.1
  attributes: {x: 825, y: 104}
- name: distributor_1
  role: distributor
  throughput: 300
  extra_cost: 0.1
  attributes: {x: 80, y: 58.2}
- name: distributor_2
  role: distributor
  throughput: 300
  extra_cost: 0.1
  attributes: {x: 236.7, y: 53.3}
- name: distributor_3
  role: distributor
  throughput: 300
  extra_cost: 0.1
  attributes: {x: 393.3, y: 212.7}
- name: distributor_4
  role: distributor
  throughput: 300
  extra_cost: 0.1
  attributes: {x: 550, y: 232.6}
- name: distributor_5
  role: distributor
  throughput: 300
  extra_cost: 0.1
  attributes: {x: 706.7, y: 171.3}
- name: distributor_6
  role: distributor
  throughput: 300
  extra_cost: 0.1
  attributes: {x: 863.3, y: 195.9}
- name: distributor_7
  role: distributor
  throughput: 300
  extra_cost: 0.1
  attributes: {x: 1020, y: 158.7}
- name: retailer_1
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 897.4, y: 280.5}
- name: retailer_2
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 943.1, y: 0.8}
- name: retailer_3
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 802.6, y: 10.1}
- name: retailer_4
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 949.5, y: 52.7}
- name: retailer_5
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 329.7, y: 162.4}
- name: retailer_6
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 31.2, y: 126.8}
- name: retailer_7
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 737.7, y: 37.3}
- name: retailer_8
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 676.9, y: 194.2}
- name: retailer_9
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1096.9, y: 115.1}
- name: retailer_10
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 754.1, y: 294.3}
- name: retailer_11
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 757.3, y: 195.1}
- name: retailer_12
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 148.6, y: 116.7}
- name: retailer_13
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 577.9, y: 216.4}
- name: retailer_14
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 534.4, y: 93.1}
- name: retailer_15
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1027.4, y: 266.8}
- name: retailer_16
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 628.7, y: 107.3}
- name: retailer_17
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 653.7, y: 96.6}
- name: retailer_18
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 430.8, y: 101.4}
- name: retailer_19
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 249.9, y: 267.1}
- name: retailer_20
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 92.4, y: 187}
- name: retailer_21
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 865.8, y: 249.8}
- name: retailer_22
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 964.1, y: 71.8}
- name: retailer_23
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 369.7, y: 17.6}
- name: retailer_24
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 495.4, y: 45.1}
- name: retailer_25
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 253.7, y: 238.9}
- name: retailer_26
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 445, y: 15.6}
- name: retailer_27
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 99.8, y: 59.6}
- name: retailer_28
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 328.6, y: 174.1}
- name: retailer_29
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 219.5, y: 201.6}
- name: retailer_30
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 401.6, y: 282.6}
- name: retailer_31
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 692, y: 31.6}
- name: retailer_32
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 484.4, y: 278.1}
- name: retailer_33
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 549.9, y: 286.4}
- name: retailer_34
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 682.2, y: 127.6}
- name: retailer_35
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1043.8, y: 298.5}
- name: retailer_36
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 833.5, y: 138}
- name: retailer_37
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 582.2, y: 149.2}
- name: retailer_38
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 456.1, y: 235.7}
- name: retailer_39
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 782.3, y: 220.3}
- name: retailer_40
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 126.4, y: 279.6}
- name: retailer_41
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1020.2, y: 218.7}
- name: retailer_42
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 16.2, y: 290.4}
- name: retailer_43
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1079.3, y: 259.1}
- name: retailer_44
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 163.6, y: 287.2}
- name: retailer_45
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 978.9, y: 291.8}
- name: retailer_46
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 528, y: 246.7}
- name: retailer_47
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 882.1, y: 69.7}
- name: retailer_48
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 292.7, y: 277.1}
- name: retailer_49
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 487, y: 161.7}
- name: retailer_50
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 44.6, y: 279.3}
- name: retailer_51
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 675.8, y: 219.6}
- name: retailer_52
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 791.1, y: 8.5}
- name: retailer_53
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 833.7, y: 4.8}
- name: retailer_54
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1022, y: 153.8}
- name: retailer_55
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 925.4, y: 19.8}
- name: retailer_56
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 378.7, y: 20}
- name: retailer_57
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1062.7, y: 129.1}
- name: retailer_58
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 284.8, y: 168.7}
- name: retailer_59
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 976.9, y: 72.5}
- name: retailer_60
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 137, y: 67.8}
- name: retailer_61
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 644.7, y: 86.5}
- name: retailer_62
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 890.7, y: 166.2}
- name: retailer_63
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 317.3, y: 168.1}
- name: retailer_64
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 899.9, y: 123.9}
- name: retailer_65
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1055, y: 188}
- name: retailer_66
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 607.9, y: 110.8}
- name: retailer_67
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 933.1, y: 178.2}
- name: retailer_68
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 447.2, y: 43.6}
- name: retailer_69
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 47.4, y: 273}
- name: retailer_70
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 456.9, y: 246.8}
- name: retailer_71
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 11, y: 248.9}
- name: retailer_72
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 86.5, y: 109.5}
- name: retailer_73
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 301.2, y: 195.8}
- name: retailer_74
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1038.2, y: 210.8}
- name: retailer_75
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 951.3, y: 38}
- name: retailer_76
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 418.8, y: 17.8}
- name: retailer_77
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 537.7, y: 128.9}
- name: retailer_78
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 853.3, y: 292.9}
- name: retailer_79
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 296.8, y: 92.7}
- name: retailer_80
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 969.4, y: 258.9}
- name: retailer_81
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 378.7, y: 153.2}
- name: retailer_82
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 347.5, y: 298.5}
- name: retailer_83
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 968.1, y: 54.8}
- name: retailer_84
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 734.7, y: 243.7}
- name: retailer_85
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1018.3, y: 287.5}
- name: retailer_86
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 946.8, y: 224.5}
- name: retailer_87
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 155.4, y: 74.1}
- name: retailer_88
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 786.1, y: 201}
- name: retailer_89
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 435.1, y: 50.1}
- name: retailer_90
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 617.5, y: 273.1}
- name: retailer_91
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 213.5, y: 173.5}
- name: retailer_92
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 575.8, y: 157.8}
- name: retailer_93
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1080.1, y: 26.7}
- name: retailer_94
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 7, y: 171.4}
- name: retailer_95
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1076.1, y: 231.8}
- name: retailer_96
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 351.6, y: 177}
- name: retailer_97
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 739.8, y: 56.3}
- name: retailer_98
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 635.5, y: 58.5}
- name: retailer_99
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1058.7, y: 180.7}
- name: retailer_100
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 550, y: 21.7}
- name: retailer_101
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 194.9, y: 223.2}
- name: retailer_102
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 69.2, y: 116.4}
- name: retailer_103
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 96.5, y: 217.8}
- name: retailer_104
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 960.9, y: 118.5}
- name: retailer_105
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1003.9, y: 141.7}
- name: retailer_106
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1006.9, y: 229.8}
- name: retailer_107
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 80.9, y: 38.2}
- name: retailer_108
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 955.7, y: 21.1}
- name: retailer_109
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 546.2, y: 190.2}
- name: retailer_110
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 741.1, y: 49.1}
- name: retailer_111
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 782, y: 95.4}
- name: retailer_112
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 558.2, y: 138.1}
- name: retailer_113
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 102, y: 236.9}
- name: retailer_114
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 217, y: 173.6}
- name: retailer_115
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 537.7, y: 242.4}
- name: retailer_116
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 201.2, y: 296.6}
- name: retailer_117
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 881, y: 288.9}
- name: retailer_118
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 894.9, y: 144.4}
- name: retailer_119
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 720.6, y: 180.9}
- name: retailer_120
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 71.8, y: 274.1}
- name: retailer_121
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 420, y: 250.5}
- name: retailer_122
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1093.4, y: 97.7}
- name: retailer_123
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 534.1, y: 234.4}
- name: retailer_124
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 965.3, y: 126.8}
- name: retailer_125
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 779.3, y: 26}
- name: retailer_126
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 879.1, y: 236.7}
- name: retailer_127
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 876.3, y: 96.7}
- name: retailer_128
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 398.5, y: 67.6}
- name: retailer_129
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 595.6, y: 125.2}
- name: retailer_130
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 447.6, y: 33.8}
- name: retailer_131
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 818.8, y: 0.1}
- name: retailer_132
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 152.8, y: 255.6}
- name: retailer_133
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 903.2, y: 211.1}
- name: retailer_134
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 928.2, y: 294.5}
- name: retailer_135
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1077.7, y: 127.2}
- name: retailer_136
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 554, y: 292.2}
- name: retailer_137
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1005.2, y: 226}
- name: retailer_138
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 950.2, y: 142.8}
- name: retailer_139
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 323.3, y: 210.5}
- name: retailer_140
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 627.8, y: 230.3}
- name: retailer_141
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 430.5, y: 28.2}
- name: retailer_142
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 523.8, y: 22.1}
- name: retailer_143
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 466.1, y: 128.6}
- name: retailer_144
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 135, y: 175.9}
- name: retailer_145
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 752.5, y: 280.1}
- name: retailer_146
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 986.5, y: 247.1}
- name: retailer_147
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 44.2, y: 175}
- name: retailer_148
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 625.9, y: 213.4}
- name: retailer_149
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 585.4, y: 247.8}
- name: retailer_150
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1096.7, y: 244}
- name: retailer_151
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 188.1, y: 105.2}
- name: retailer_152
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 828.4, y: 117.5}
- name: retailer_153
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 647.2, y: 131.8}
- name: retailer_154
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 798.7, y: 38.2}
- name: retailer_155
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 209.7, y: 84}
- name: retailer_156
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 620.9, y: 258.9}
- name: retailer_157
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 988.7, y: 145.3}
- name: retailer_158
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 765.8, y: 25.8}
- name: retailer_159
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 193, y: 98.4}
- name: retailer_160
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 399.1, y: 202.4}
- name: retailer_161
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1038, y: 99}
- name: retailer_162
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 563.4, y: 59.8}
- name: retailer_163
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 179.7, y: 7.2}
- name: retailer_164
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 868.2, y: 265}
- name: retailer_165
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 244.7, y: 167.1}
- name: retailer_166
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 13.4, y: 167.3}
- name: retailer_167
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 788.4, y: 213.9}
- name: retailer_168
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 672.5, y: 193.8}
- name: retailer_169
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 271, y: 22.1}
- name: retailer_170
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 433.6, y: 172.3}
- name: retailer_171
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 1016.1, y: 297.6}
- name: retailer_172
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 649, y: 45.6}
- name: retailer_173
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 150.2, y: 208.9}
- name: retailer_174
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 787.5, y: 93.8}
- name: retailer_175
  role: retailer
  demand: 10
  throughput: 100
  extra_cost: 0.1
  attributes: {x: 375.9, y: 270.3}
links:
- {supplier: supplier_1, customer: supplier_2, cost: 5.548761664}
- {supplier: supplier_2, customer: distributor_1, cost: 7.464064844}
- {supplier: distributor_3, customer: distributor_1, cost: 3.493238326}
- {supplier: distributor_2, customer: distributor_1, cost: 1.567765926}
- {supplier: supplier_1, customer: distributor_2, cost: 1.298757098}
- {supplier: distributor_7, customer: distributor_2, cost: 7.903594435}
- {supplier: distributor_6, customer: distributor_2, cost: 6.426214438}
- {supplier: supplier_2, customer: distributor_3, cost: 4.451747747}
- {supplier: distributor_6, customer: distributor_3, cost: 4.703001595}
- {supplier: distributor_5, customer: distributor_3, cost: 3.161226344}
- {supplier: supplier_2, customer: distributor_4, cost: 3.035835305}
- {supplier: distributor_6, customer: distributor_4, cost: 3.154421976}
- {supplier: distributor_1, customer: distributor_4, cost: 5.013136344}
- {supplier: supplier_2, customer: distributor_5, cost: 1.361035635}
- {supplier: distributor_1, customer: distributor_5, cost: 6.36823759}
- {supplier: distributor_6, customer: distributor_5, cost: 1.585204088}
- {supplier: supplier_1, customer: distributor_6, cost: 5.885908086}
- {supplier: distributor_7, customer: distributor_6, cost: 1.610550527}
- {supplier: distributor_1, customer: distributor_6, cost: 7.95311373}
- {supplier: supplier_1, customer: distributor_7, cost: 7.452346543}
- {supplier: distributor_3, customer: distributor_7, cost: 6.290221697}
- {supplier: distributor_1, customer: distributor_7, cost: 9.453572076}
- {supplier: distributor_6, customer: retailer_7, cost: 2.023099602}
- {supplier: distributor_2, customer: retailer_26, cost: 2.116841515}
- {supplier: distributor_4, customer: retailer_26, cost: 2.41068455}
- {supplier: distributor_3, customer: retailer_26, cost: 2.0376776}
- {supplier: distributor_1, customer: retailer_42, cost: 2.408054817}
- {supplier: distributor_7, customer: retailer_57, cost: 0.519562316}
- {supplier: distributor_5, customer: retailer_34, cost: 0.500993014}
- {supplier: distributor_4, customer: retailer_34, cost: 1.688248797}
- {supplier: distributor_5, customer: retailer_121, cost: 2.974382793}
- {supplier: distributor_3, customer: retailer_121, cost: 0.462788289}
- {supplier: distributor_7, customer: retailer_164, cost: 1.853184556}
- {supplier: distributor_1, customer: retailer_113, cost: 1.800491322}
- {supplier: distributor_7, customer: retailer_62, cost: 1.295173347}
- {supplier: distributor_6, customer: retailer_62, cost: 0.404085387}
- {supplier: distributor_6, customer: retailer_153, cost: 2.254063442}
- {supplier: distributor_5, customer: retailer_153, cost: 0.714177849}
- {supplier: distributor_4, customer: retailer_153, cost: 1.400302824}
- {supplier: distributor_1, customer: retailer_165, cost: 1.974469549}
- {supplier: distributor_7, customer: retailer_117, cost: 1.90454824}
- {supplier: distributor_3, customer: retailer_81, cost: 0.612650798}
- {supplier: distributor_4, customer: retailer_70, cost: 0.941766956}
- {supplier: distributor_3, customer: retailer_70, cost: 0.721648807}
- {supplier: distributor_6, customer: retailer_84, cost: 1.371962099}
- {supplier: distributor_1, customer: retailer_72, cost: 0.517101537}
- {supplier: distributor_4, customer: retailer_142, cost: 2.121242325}
- {supplier: distributor_2, customer: retailer_142, cost: 2.887903219}
- {supplier: distributor_5, customer: retailer_142, cost: 2.360361201}
- {supplier: distributor_2, customer: retailer_163, cost: 0.733090035}
- {supplier: distributor_1, customer: retailer_163, cost: 1.119870082}
- {supplier: distributor_3, customer: retailer_163, cost: 2.964037955}
- {supplier: distributor_2, customer: retailer_160, cost: 2.204644416}
- {supplier: distributor_3, customer: retailer_96, cost: 0.54894262}
- {supplier: distributor_2, customer: retailer_18, cost: 1.999710479}
- {supplier: distributor_4, customer: retailer_18, cost: 1.772627428}
- {supplier: distributor_5, customer: retailer_18, cost: 2.846169707}
- {supplier: distributor_4, customer: retailer_92, cost: 0.791244589}
- {supplier: distributor_5, customer: retailer_61, cost: 1.050477986}
- {supplier: distributor_2, customer: retailer_91, cost: 1.224184627}
- {supplier: distributor_6, customer: retailer_95, cost: 2.158069739}
- {supplier: distributor_7, customer: retailer_95, cost: 0.921456456}
- {supplier: distributor_7, customer: retailer_1, cost: 1.728178232}
- {supplier: distributor_5, customer: retailer_1, cost: 2.197524289}
- {supplier: distributor_6, customer: retailer_106, cost: 1.475471789}
- {supplier: distributor_6, customer: retailer_55, cost: 1.867287337}
- {supplier: distributor_5, customer: retailer_55, cost: 2.660487549}
- {supplier: distributor_2, customer: retailer_69, cost: 2.900044482}
- {supplier: distributor_6, customer: retailer_66, cost: 2.692046991}
- {supplier: distributor_1, customer: retailer_94, cost: 1.346968448}
- {supplier: distributor_1, customer: retailer_159, cost: 1.199376505}
- {supplier: distributor_3, customer: retailer_159, cost: 2.306178224}
- {supplier: distributor_2, customer: retailer_166, cost: 2.507167525}
- {supplier: distributor_4, customer: retailer_73, cost: 2.51506819}
- {supplier: distributor_5, customer: retailer_32, cost: 2.466242689}
- {supplier: distributor_6, customer: retailer_110, cost: 1.910054449}
- {supplier: distributor_7, customer: retailer_110, cost: 2.99662093}
- {supplier: distributor_2, customer: retailer_40, cost: 2.517494389}
- {supplier: distributor_1, customer: retailer_132, cost: 2.103962927}
- {supplier: distributor_3, customer: retailer_132, cost: 2.442962546}
- {supplier: distributor_2, customer: retailer_141, cost: 1.954186532}
- {supplier: distributor_7, customer: retailer_125, cost: 2.748559259}
- {supplier: distributor_6, customer: retailer_125, cost: 1.895310265}
- {supplier: distributor_5, customer: retailer_125, cost: 1.62427984}
- {supplier: distributor_5, customer: retailer_138, cost: 2.451621912}
- {supplier: distributor_7, customer: retailer_138, cost: 0.715880577}
- {supplier: distributor_2, customer: retailer_120, cost: 2.75580569}
- {supplier: distributor_1, customer: retailer_120, cost: 2.160556641}
- {supplier: distributor_6, customer: retailer_150, cost: 2.383047838}
- {supplier: distributor_7, customer: retailer_150, cost: 1.147125974}
- {supplier: distributor_6, customer: retailer_93, cost: 2.750106907}
- {supplier: distributor_1, customer: retailer_6, cost: 0.841866973}
- {supplier: distributor_7, customer: retailer_161, cost: 0.623545508}
- {supplier: distributor_6, customer: retailer_85, cost: 1.80043217}
- {supplier: distributor_7, customer: retailer_85, cost: 1.288112185}
- {supplier: distributor_7, customer: retailer_47, cost: 1.641262014}
- {supplier: distributor_6, customer: retailer_47, cost: 1.27592633}
- {supplier: distributor_7, customer: retailer_122, cost: 0.954387762}
- {supplier: distributor_3, customer: retailer_143, cost: 1.112324143}
- {supplier: distributor_5, customer: retailer_143, cost: 2.443596734}
- {supplier: distributor_4, customer: retailer_143, cost: 1.336233887}
- {supplier: distributor_2, customer: retailer_107, cost: 1.565300291}
- {supplier: distributor_2, customer: retailer_76, cost: 1.855280572}
- {supplier: distributor_6, customer: retailer_11, cost: 1.060030188}
- {supplier: distributor_4, customer: retailer_11, cost: 2.1066452}
- {supplier: distributor_6, customer: retailer_171, cost: 1.835503473}
- {supplier: distributor_6, customer: retailer_88, cost: 0.773682752}
- {supplier: distributor_4, customer: retailer_14, cost: 1.40369548}
- {supplier: distributor_6, customer: retailer_119, cost: 1.434862014}
- {supplier: distributor_7, customer: retailer_36, cost: 1.876452504}
- {supplier: distributor_6, customer: retailer_158, cost: 1.96061878}
- {supplier: distributor_4, customer: retailer_158, cost: 2.988910838}
- {supplier: distributor_4, customer: retailer_130, cost: 2.236228969}
- {supplier: distributor_5, customer: retailer_156, cost: 1.226189219}
- {supplier: distributor_6, customer: retailer_156, cost: 2.504531094}
- {supplier: distributor_1, customer: retailer_116, cost: 2.674397128}
- {supplier: distributor_2, customer: retailer_116, cost: 2.458762697}
- {supplier: distributor_3, customer: retailer_116, cost: 2.096225656}
- {supplier: distributor_5, customer: retailer_37, cost: 1.264462732}
- {supplier: distributor_6, customer: retailer_37, cost: 2.849528031}
- {supplier: distributor_2, customer: retailer_71, cost: 2.986634393}
- {supplier: distributor_5, customer: retailer_118, cost: 1.901127297}
- {supplier: distributor_5, customer: retailer_148, cost: 0.911100982}
- {supplier: distributor_4, customer: retailer_148, cost: 0.782908041}
- {supplier: distributor_5, customer: retailer_75, cost: 2.785642655}
- {supplier: distributor_7, customer: retailer_75, cost: 1.388818923}
- {supplier: distributor_5, customer: retailer_131, cost: 2.046358962}
- {supplier: distributor_4, customer: retailer_90, cost: 0.787178506}
- {supplier: distributor_7, customer: retailer_43, cost: 1.16604674}
- {supplier: distributor_6, customer: retailer_15, cost: 1.787613493}
- {supplier: distributor_6, customer: retailer_137, cost: 1.45057299}
- {supplier: distributor_4, customer: retailer_79, cost: 2.892788447}
- {supplier: distributor_2, customer: retailer_79, cost: 0.718635513}
- {supplier: distributor_6, customer: retailer_54, cost: 1.641892201}
- {supplier: distributor_2, customer: retailer_151, cost: 0.711025316}
- {supplier: distributor_6, customer: retailer_124, cost: 1.232023133}
- {supplier: distributor_1, customer: retailer_103, cost: 1.604506466}
- {supplier: distributor_4, customer: retailer_33, cost: 0.538000929}
- {supplier: distributor_4, customer: retailer_128, cost: 2.240027902}
- {supplier: distributor_1, customer: retailer_29, cost: 2.000595161}
- {supplier: distributor_3, customer: retailer_29, cost: 1.741540984}
- {supplier: distributor_2, customer: retailer_29, cost: 1.492941057}
- {supplier: distributor_4, customer: retailer_98, cost: 1.93961491}
- {supplier: distributor_3, customer: retailer_19, cost: 1.533718357}
- {supplier: distributor_3, customer: retailer_112, cost: 1.809894196}
- {supplier: distributor_4, customer: retailer_136, cost: 0.597340774}
- {supplier: distributor_5, customer: retailer_136, cost: 1.947667836}
- {supplier: distributor_5, customer: retailer_146, cost: 2.898856326}
- {supplier: distributor_4, customer: retailer_100, cost: 2.109}
- {supplier: distributor_6, customer: retailer_17, cost: 2.319324255}
- {supplier: distributor_3, customer: retailer_48, cost: 1.194475617}
- {supplier: distributor_1, customer: retailer_44, cost: 2.437826081}
- {supplier: distributor_5, customer: retailer_123, cost: 1.837726041}
- {supplier: distributor_4, customer: retailer_123, cost: 0.160015624}
- {supplier: distributor_6, customer: retailer_9, cost: 2.471792872}
- {supplier: distributor_5, customer: retailer_145, cost: 1.180469398}
- {supplier: distributor_6, customer: retailer_65, cost: 1.918627113}
- {supplier: distributor_5, customer: retailer_78, cost: 1.904681601}
- {supplier: distributor_7, customer: retailer_78, cost: 2.140059111}
- {supplier: distributor_6, customer: retailer_78, cost: 0.975141015}
- {supplier: distributor_6, customer: retailer_83, cost: 1.757619128}
- {supplier: distributor_6, customer: retailer_31, cost: 2.373566515}
- {supplier: distributor_5, customer: retailer_31, cost: 1.404712782}
- {supplier: distributor_7, customer: retailer_99, cost: 0.445161768}
- {supplier: distributor_6, customer: retailer_99, cost: 1.959903059}
- {supplier: distributor_4, customer: retailer_140, cost: 0.7783399}
- {supplier: distributor_6, customer: retailer_140, cost: 2.379991807}
- {supplier: distributor_2, customer: retailer_173, cost: 1.780269923}
- {supplier: distributor_2, customer: retailer_30, cost: 2.824367186}
- {supplier: distributor_5, customer: retailer_45, cost: 2.976795089}
- {supplier: distributor_6, customer: retailer_45, cost: 1.502004328}
- {supplier: distributor_7, customer: retailer_45, cost: 1.393011845}
- {supplier: distributor_5, customer: retailer_2, cost: 2.914707704}
- {supplier: distributor_7, customer: retailer_2, cost: 1.756303505}
- {supplier: distributor_6, customer: retailer_2, cost: 2.107891126}
- {supplier: distributor_3, customer: retailer_155, cost: 2.242156328}
- {supplier: distributor_7, customer: retailer_3, cost: 2.633338565}
- {supplier: distributor_4, customer: retailer_175, cost: 1.781350611}
- {supplier: distributor_6, customer: retailer_13, cost: 2.861353002}
- {supplier: distributor_5, customer: retailer_13, cost: 1.364677618}
- {supplier: distributor_5, customer: retailer_172, cost: 1.383104479}
- {supplier: distributor_1, customer: retailer_12, cost: 0.90156586}
- {supplier: distributor_1, customer: retailer_114, cost: 1.791261008}
- {supplier: distributor_3, customer: retailer_114, cost: 1.805837756}
- {supplier: distributor_6, customer: retailer_104, cost: 1.245653242}
- {supplier: distributor_2, customer: retailer_49, cost: 2.727648254}
- {supplier: distributor_5, customer: retailer_49, cost: 2.199096405}
- {supplier: distributor_4, customer: retailer_38, cost: 0.939511575}
- {supplier: distributor_6, customer: retailer_53, cost: 1.933788251}
- {supplier: distributor_5, customer: retailer_168, cost: 0.409376355}
- {supplier: distributor_4, customer: retailer_16, cost: 1.479654689}
- {supplier: distributor_5, customer: retailer_89, cost: 2.974155342}
- {supplier: distributor_4, customer: retailer_8, cost: 1.325826912}
- {supplier: distributor_4, customer: retailer_24, cost: 1.952880181}
- {supplier: distributor_3, customer: retailer_24, cost: 1.962502739}
- {supplier: distributor_5, customer: retailer_24, cost: 2.46118122}
- {supplier: distributor_6, customer: retailer_134, cost: 1.180422382}
- {supplier: distributor_5, customer: retailer_133, cost: 2.004901244}
- {supplier: distributor_7, customer: retailer_127, cost: 1.565046006}
- {supplier: distributor_5, customer: retailer_39, cost: 0.90090843}
- {supplier: distributor_2, customer: retailer_101, cost: 1.749664254}
- {supplier: distributor_5, customer: retailer_51, cost: 0.573384688}
- {supplier: distributor_3, customer: retailer_51, cost: 2.825842529}
- {supplier: distributor_6, customer: retailer_51, cost: 1.889919046}
- {supplier: distributor_4, customer: retailer_111, cost: 2.695326325}
- {supplier: distributor_5, customer: retailer_111, cost: 1.069153871}
- {supplier: distributor_4, customer: retailer_56, cost: 2.730246326}
- {supplier: distributor_5, customer: retailer_21, cost: 1.774121191}
- {supplier: distributor_6, customer: retailer_10, cost: 1.469938774}
- {supplier: distributor_6, customer: retailer_35, cost: 2.076222772}
- {supplier: distributor_7, customer: retailer_35, cost: 1.418114241}
- {supplier: distributor_1, customer: retailer_28, cost: 2.742895733}
- {supplier: distributor_5, customer: retailer_115, cost: 1.833472389}
- {supplier: distributor_2, customer: retailer_58, cost: 1.250230779}
- {supplier: distributor_1, customer: retailer_58, cost: 2.327085946}
- {supplier: distributor_6, customer: retailer_41, cost: 1.585479423}
- {supplier: distributor_3, customer: retailer_139, cost: 0.700345629}
- {supplier: distributor_7, customer: retailer_74, cost: 0.55187408}
- {supplier: distributor_3, customer: retailer_23, cost: 1.96522187}
- {supplier: distributor_2, customer: retailer_20, cost: 1.967185299}
- {supplier: distributor_5, customer: retailer_154, cost: 1.618011434}
- {supplier: distributor_4, customer: retailer_109, cost: 0.425699424}
- {supplier: distributor_5, customer: retailer_149, cost: 1.434082982}
- {supplier: distributor_3, customer: retailer_5, cost: 0.81086682}
- {supplier: distributor_5, customer: retailer_174, cost: 1.11959323}
- {supplier: distributor_7, customer: retailer_174, cost: 2.413881936}
- {supplier: distributor_4, customer: retailer_174, cost: 2.750848778}
- {supplier: distributor_4, customer: retailer_82, cost: 2.129531873}
- {supplier: distributor_2, customer: retailer_82, cost: 2.690718863}
- {supplier: distributor_6, customer: retailer_80, cost: 1.233945299}
- {supplier: distributor_7, customer: retailer_86, cost: 0.984270288}
- {supplier: distributor_7, customer: retailer_4, cost: 1.273037706}
- {supplier: distributor_6, customer: retailer_4, cost: 1.671426935}
- {supplier: distributor_7, customer: retailer_167, cost: 2.380873789}
- {supplier: distributor_1, customer: retailer_144, cost: 1.299164732}
- {supplier: distributor_6, customer: retailer_67, cost: 0.720092355}
- {supplier: distributor_7, customer: retailer_67, cost: 0.890609903}
- {supplier: distributor_5, customer: retailer_67, cost: 2.265051214}
- {supplier: distributor_5, customer: retailer_152, cost: 1.330613768}
- {supplier: distributor_5, customer: retailer_108, cost: 2.907938101}
- {supplier: distributor_4, customer: retailer_77, cost: 1.044269122}
- {supplier: distributor_2, customer: retailer_147, cost: 2.277435839}
- {supplier: distributor_1, customer: retailer_147, cost: 1.221633333}
- {supplier: distributor_6, customer: retailer_135, cost: 2.251378467}
- {supplier: distributor_5, customer: retailer_68, cost: 2.892188445}
- {supplier: distributor_4, customer: retailer_68, cost: 2.151484139}
- {supplier: distributor_2, customer: retailer_68, cost: 2.107233732}
- {supplier: distributor_5, customer: retailer_157, cost: 2.831960452}
- {supplier: distributor_3, customer: retailer_25, cost: 1.42037319}
- {supplier: distributor_3, customer: retailer_60, cost: 2.944243536}
- {supplier: distributor_5, customer: retailer_22, cost: 2.75961972}
- {supplier: distributor_6, customer: retailer_22, cost: 1.598794859}
- {supplier: distributor_5, customer: retailer_162, cost: 1.815685545}
- {supplier: distributor_4, customer: retailer_129, cost: 1.166795612}
- {supplier: distributor_3, customer: retailer_63, cost: 0.881201453}
- {supplier: distributor_4, customer: retailer_46, cost: 0.261306334}
- {supplier: distributor_5, customer: retailer_46, cost: 1.939557939}
- {supplier: distributor_1, customer: retailer_87, cost: 0.770582247}
- {supplier: distributor_5, customer: retailer_64, cost: 1.989296358}
- {supplier: distributor_5, customer: retailer_126, cost: 1.843879606}
- {supplier: distributor_7, customer: retailer_126, cost: 1.610490919}
- {supplier: distributor_2, customer: retailer_27, cost: 1.370448832}
- {supplier: distributor_5, customer: retailer_52, cost: 1.833772069}
- {supplier: distributor_6, customer: retailer_52, cost: 2.00827289}
- {supplier: distributor_1, customer: retailer_102, cost: 0.591935807}
- {supplier: distributor_1, customer: retailer_50, cost: 2.239159887}
- {supplier: distributor_5, customer: retailer_59, cost: 2.876968543}
- {supplier: distributor_6, customer: retailer_59, cost: 1.677275171}
- {supplier: distributor_3, customer: retailer_170, cost: 0.570635611}
- {supplier: distributor_1, customer: retailer_169, cost: 1.943816092}
- {supplier: distributor_7, customer: retailer_97, cost: 2.983249906}
- {supplier: distributor_6, customer: retailer_105, cost: 1.506851021}
- {supplier: supplier_2, customer: retailer_109, cost: 2.918216579}
- {supplier: supplier_1, customer: retailer_108, cost: 6.984140463}
- {supplier: supplier_2, customer: retailer_174, cost: 0.388624497}
- {supplier: supplier_1, customer: retailer_114, cost: 0.581243495}
- {supplier: supplier_1, customer: retailer_150, cost: 8.243945961}
- {supplier: supplier_2, customer: retailer_57, cost: 2.390215471}
- {supplier: supplier_2, customer: retailer_45, cost: 2.42804551}
- {supplier: supplier_2, customer: retailer_126, cost: 1.433042218}
- {supplier: supplier_2, customer: retailer_55, cost: 1.310335835}
- {supplier: supplier_2, customer: retailer_69, cost: 7.957529516}
- {supplier: supplier_1, customer: retailer_137, cost: 7.318155505}
- {supplier: supplier_2, customer: retailer_168, cost: 1.769753938}
- {supplier: supplier_1, customer: retailer_128, cost: 1.652522012}
- {supplier: supplier_1, customer: retailer_155, cost: 1.139633713}
- {supplier: supplier_1, customer: retailer_98, cost: 3.796017123}
- {supplier: supplier_1, customer: retailer_15, cost: 7.57692629}
- {supplier: supplier_1, customer: retailer_103, cost: 1.830147808}
- {supplier: supplier_2, customer: supplier_1, cost: 5.548761664}
- {supplier: distributor_1, customer: distributor_3, cost: 3.493238326}
- {supplier: distributor_1, customer: distributor_2, cost: 1.567765926}
- {supplier: distributor_2, customer: distributor_7, cost: 7.903594435}
- {supplier: distributor_2, customer: distributor_6, cost: 6.426214438}
- {supplier: distributor_3, customer: distributor_6, cost: 4.703001595}
- {supplier: distributor_3, customer: distributor_5, cost: 3.161226344}
- {supplier: distributor_4, customer: distributor_6, cost: 3.154421976}
- {supplier: distributor_4, customer: distributor_1, cost: 5.013136344}
- {supplier: distributor_5, customer: distributor_1, cost: 6.36823759}
- {supplier: distributor_5, customer: distributor_6, cost: 1.585204088}
- {supplier: distributor_6, customer: distributor_7, cost: 1.610550527}
- {supplier: distributor_6, customer: distributor_1, cost: 7.95311373}
- {supplier: distributor_7, customer: distributor_3, cost: 6.290221697}
- {supplier: distributor_7, customer: distributor_1, cost: 9.453572076}
- {supplier: retailer_7, customer: distributor_6, cost: 2.023099602}
- {supplier: retailer_26, customer: distributor_2, cost: 2.116841515}
- {supplier: retailer_26, customer: distributor_4, cost: 2.41068455}
- {supplier: retailer_26, customer: distributor_3, cost: 2.0376776}
- {supplier: retailer_42, customer: distributor_1, cost: 2.408054817}
- {supplier: retailer_57, customer: distributor_7, cost: 0.519562316}
- {supplier: retailer_34, customer: distributor_5, cost: 0.500993014}
- {supplier: retailer_34, customer: distributor_4, cost: 1.688248797}
- {supplier: retailer_121, customer: distributor_5, cost: 2.974382793}
- {supplier: retailer_121, customer: distributor_3, cost: 0.462788289}
- {supplier: retailer_164, customer: distributor_7, cost: 1.853184556}
- {supplier: retailer_113, customer: distributor_1, cost: 1.800491322}
- {supplier: retailer_62, customer: distributor_7, cost: 1.295173347}
- {supplier: retailer_62, customer: distributor_6, cost: 0.404085387}
- {supplier: retailer_153, customer: distributor_6, cost: 2.254063442}
- {supplier: retailer_153, customer: distributor_5, cost: 0.714177849}
- {supplier: retailer_153, customer: distributor_4, cost: 1.400302824}
- {supplier: retailer_165, customer: distributor_1, cost: 1.974469549}
- {supplier: retailer_117, customer: distributor_7, cost: 1.90454824}
- {supplier: retailer_81, customer: distributor_3, cost: 0.612650798}
- {supplier: retailer_70, customer: distributor_4, cost: 0.941766956}
- {supplier: retailer_70, customer: distributor_3, cost: 0.721648807}
- {supplier: retailer_84, customer: distributor_6, cost: 1.371962099}
- {supplier: retailer_72, customer: distributor_1, cost: 0.517101537}
- {supplier: retailer_142, customer: distributor_4, cost: 2.121242325}
- {supplier: retailer_142, customer: distributor_2, cost: 2.887903219}
- {supplier: retailer_142, customer: distributor_5, cost: 2.360361201}
- {supplier: retailer_163, customer: distributor_2, cost: 0.733090035}
- {supplier: retailer_163, customer: distributor_1, cost: 1.119870082}
- {supplier: retailer_163, customer: distributor_3, cost: 2.964037955}
- {supplier: retailer_160, customer: distributor_2, cost: 2.204644416}
- {supplier: retailer_96, customer: distributor_3, cost: 0.54894262}
- {supplier: retailer_18, customer: distributor_2, cost: 1.999710479}
- {supplier: retailer_18, customer: distributor_4, cost: 1.772627428}
- {supplier: retailer_18, customer: distributor_5, cost: 2.846169707}
- {supplier: retailer_92, customer: distributor_4, cost: 0.791244589}
- {supplier: retailer_61, customer: distributor_5, cost: 1.050477986}
- {supplier: retailer_91, customer: distributor_2, cost: 1.224184627}
- {supplier: retailer_95, customer: distributor_6, cost: 2.158069739}
- {supplier: retailer_95, customer: distributor_7, cost: 0.921456456}
- {supplier: retailer_1, customer: distributor_7, cost: 1.728178232}
- {supplier: retailer_1, customer: distributor_5, cost: 2.197524289}
- {supplier: retailer_106, customer: distributor_6, cost: 1.475471789}
- {supplier: retailer_55, customer: distributor_6, cost: 1.867287337}
- {supplier: retailer_55, customer: distributor_5, cost: 2.660487549}
- {supplier: retailer_69, customer: distributor_2, cost: 2.900044482}
- {supplier: retailer_66, customer: distributor_6, cost: 2.692046991}
- {supplier: retailer_94, customer: distributor_1, cost: 1.346968448}
- {supplier: retailer_159, customer: distributor_1, cost: 1.199376505}
- {supplier: retailer_159, customer: distributor_3, cost: 2.306178224}
- {supplier: retailer_166, customer: distributor_2, cost: 2.507167525}
- {supplier: retailer_73, customer: distributor_4, cost: 2.51506819}
- {supplier: retailer_32, customer: distributor_5, cost: 2.466242689}
- {supplier: retailer_110, customer: distributor_6, cost: 1.910054449}
- {supplier: retailer_110, customer: distributor_7, cost: 2.99662093}
- {supplier: retailer_40, customer: distributor_2, cost: 2.517494389}
- {supplier: retailer_132, customer: distributor_1, cost: 2.103962927}
- {supplier: retailer_132, customer: distributor_3, cost: 2.442962546}
- {supplier: retailer_141, customer: distributor_2, cost: 1.954186532}
- {supplier: retailer_125, customer: distributor_7, cost: 2.748559259}
- {supplier: retailer_125, customer: distributor_6, cost: 1.895310265}
- {supplier: retailer_125, customer: distributor_5, cost: 1.62427984}
- {supplier: retailer_138, customer: distributor_5, cost: 2.451621912}
- {supplier: retailer_138, customer: distributor_7, cost: 0.715880577}
- {supplier: retailer_120, customer: distributor_2, cost: 2.75580569}
- {supplier: retailer_120, customer: distributor_1, cost: 2.160556641}
- {supplier: retailer_150, customer: distributor_6, cost: 2.383047838}
- {supplier: retailer_150, customer: distributor_7, cost: 1.147125974}
- {supplier: retailer_93, customer: distributor_6, cost: 2.750106907}
- {supplier: retailer_6, customer: distributor_1, cost: 0.841866973}
- {supplier: retailer_161, customer: distributor_7, cost: 0.623545508}
- {supplier: retailer_85, customer: distributor_6, cost: 1.80043217}
- {supplier: retailer_85, customer: distributor_7, cost: 1.288112185}
- {supplier: retailer_47, customer: distributor_7, cost: 1.641262014}
- {supplier: retailer_47, customer: distributor_6, cost: 1.27592633}
- {supplier: retailer_122, customer: distributor_7, cost: 0.954387762}
- {supplier: retailer_143, customer: distributor_3, cost: 1.112324143}
- {supplier: retailer_143, customer: distributor_5, cost: 2.443596734}
- {supplier: retailer_143, customer: distributor_4, cost: 1.336233887}
- {supplier: retailer_107, customer: distributor_2, cost: 1.565300291}
- {supplier: retailer_76, customer: distributor_2, cost: 1.855280572}
- {supplier: retailer_11, customer: distributor_6, cost: 1.060030188}
- {supplier: retailer_11, customer: distributor_4, cost: 2.1066452}
- {supplier: retailer_171, customer: distributor_6, cost: 1.835503473}
- {supplier: retailer_88, customer: distributor_6, cost: 0.773682752}
- {supplier: retailer_14, customer: distributor_4, cost: 1.40369548}
- {supplier: retailer_119, customer: distributor_6, cost: 1.434862014}
- {supplier: retailer_36, customer: distributor_7, cost: 1.876452504}
- {supplier: retailer_158, customer: distributor_6, cost: 1.96061878}
- {supplier: retailer_158, customer: distributor_4, cost: 2.988910838}
- {supplier: retailer_130, customer: distributor_4, cost: 2.236228969}
- {supplier: retailer_156, customer: distributor_5, cost: 1.226189219}
- {supplier: retailer_156, customer: distributor_6, cost: 2.504531094}
- {supplier: retailer_116, customer: distributor_1, cost: 2.674397128}
- {supplier: retailer_116, customer: distributor_2, cost: 2.458762697}
- {supplier: retailer_116, customer: distributor_3, cost: 2.096225656}
- {supplier: retailer_37, customer: distributor_5, cost: 1.264462732}
- {supplier: retailer_37, customer: distributor_6, cost: 2.849528031}
- {supplier: retailer_71, customer: distributor_2, cost: 2.986634393}
- {supplier: retailer_118, customer: distributor_5, cost: 1.901127297}
- {supplier: retailer_148, customer: distributor_5, cost: 0.911100982}
- {supplier: retailer_148, customer: distributor_4, cost: 0.782908041}
- {supplier: retailer_75, customer: distributor_5, cost: 2.785642655}
- {supplier: retailer_75, customer: distributor_7, cost: 1.388818923}
- {supplier: retailer_131, customer: distributor_5, cost: 2.046358962}
- {supplier: retailer_90, customer: distributor_4, cost: 0.787178506}
- {supplier: retailer_43, customer: distributor_7, cost: 1.16604674}
- {supplier: retailer_15, customer: distributor_6, cost: 1.787613493}
- {supplier: retailer_137, customer: distributor_6, cost: 1.45057299}
- {supplier: retailer_79, customer: distributor_4, cost: 2.892788447}
- {supplier: retailer_79, customer: distributor_2, cost: 0.718635513}
- {supplier: retailer_54, customer: distributor_6, cost: 1.641892201}
- {supplier: retailer_151, customer: distributor_2, cost: 0.711025316}
- {supplier: retailer_124, customer: distributor_6, cost: 1.232023133}
- {supplier: retailer_103, customer: distributor_1, cost: 1.604506466}
- {supplier: retailer_33, customer: distributor_4, cost: 0.538000929}
- {supplier: retailer_128, customer: distributor_4, cost: 2.240027902}
- {supplier: retailer_29, customer: distributor_1, cost: 2.000595161}
- {supplier: retailer_29, customer: distributor_3, cost: 1.741540984}
- {supplier: retailer_29, customer: distributor_2, cost: 1.492941057}
- {supplier: retailer_98, customer: distributor_4, cost: 1.93961491}
- {supplier: retailer_19, customer: distributor_3, cost: 1.533718357}
- {supplier: retailer_112, customer: distributor_3, cost: 1.809894196}
- {supplier: retailer_136, customer: distributor_4, cost: 0.597340774}
- {supplier: retailer_136, customer: distributor_5, cost: 1.947667836}
- {supplier: retailer_146, customer: distributor_5, cost: 2.898856326}
- {supplier: retailer_100, customer: distributor_4, cost: 2.109}
- {supplier: retailer_17, customer: distributor_6, cost: 2.319324255}
- {supplier: retailer_48, customer: distributor_3, cost: 1.194475617}
- {supplier: retailer_44, customer: distributor_1, cost: 2.437826081}
- {supplier: retailer_123, customer: distributor_5, cost: 1.837726041}
- {supplier: retailer_123, customer: distributor_4, cost: 0.160015624}
- {supplier: retailer_9, customer: distributor_6, cost: 2.471792872}
- {supplier: retailer_145, customer: distributor_5, cost: 1.180469398}
- {supplier: retailer_65, customer: distributor_6, cost: 1.918627113}
- {supplier: retailer_78, customer: distributor_5, cost: 1.904681601}
- {supplier: retailer_78, customer: distributor_7, cost: 2.140059111}
- {supplier: retailer_78, customer: distributor_6, cost: 0.975141015}
- {supplier: retailer_83, customer: distributor_6, cost: 1.757619128}
- {supplier: retailer_31, customer: distributor_6, cost: 2.373566515}
- {supplier: retailer_31, customer: distributor_5, cost: 1.404712782}
- {supplier: retailer_99, customer: distributor_7, cost: 0.445161768}
- {supplier: retailer_99, customer: distributor_6, cost: 1.959903059}
- {supplier: retailer_140, customer: distributor_4, cost: 0.7783399}
- {supplier: retailer_140, customer: distributor_6, cost: 2.379991807}
- {supplier: retailer_173, customer: distributor_2, cost: 1.780269923}
- {supplier: retailer_30, customer: distributor_2, cost: 2.824367186}
- {supplier: retailer_45, customer: distributor_5, cost: 2.976795089}
- {supplier: retailer_45, customer: distributor_6, cost: 1.502004328}
- {supplier: retailer_45, customer: distributor_7, cost: 1.393011845}
- {supplier: retailer_2, customer: distributor_5, cost: 2.914707704}
- {supplier: retailer_2, customer: distributor_7, cost: 1.756303505}
- {supplier: retailer_2, customer: distributor_6, cost: 2.107891126}
- {supplier: retailer_155, customer: distributor_3, cost: 2.242156328}
- {supplier: retailer_3, customer: distributor_7, cost: 2.633338565}
- {supplier: retailer_175, customer: distributor_4, cost: 1.781350611}
- {supplier: retailer_13, customer: distributor_6, cost: 2.861353002}
- {supplier: retailer_13, customer: distributor_5, cost: 1.364677618}
- {supplier: retailer_172, customer: distributor_5, cost: 1.383104479}
- {supplier: retailer_12, customer: distributor_1, cost: 0.90156586}
- {supplier: retailer_114, customer: distributor_1, cost: 1.791261008}
- {supplier: retailer_114, customer: distributor_3, cost: 1.805837756}
- {supplier: retailer_104, customer: distributor_6, cost: 1.245653242}
- {supplier: retailer_49, customer: distributor_2, cost: 2.727648254}
- {supplier: retailer_49, customer: distributor_5, cost: 2.199096405}
- {supplier: retailer_38, customer: distributor_4, cost: 0.939511575}
- {supplier: retailer_53, customer: distributor_6, cost: 1.933788251}
- {supplier: retailer_168, customer: distributor_5, cost: 0.409376355}
- {supplier: retailer_16, customer: distributor_4, cost: 1.479654689}
- {supplier: retailer_89, customer: distributor_5, cost: 2.974155342}
- {supplier: retailer_8, customer: distributor_4, cost: 1.325826912}
- {supplier: retailer_24, customer: distributor_4, cost: 1.952880181}
- {supplier: retailer_24, customer: distributor_3, cost: 1.962502739}
- {supplier: retailer_24, customer: distributor_5, cost: 2.46118122}
- {supplier: retailer_134, customer: distributor_6, cost: 1.180422382}
- {supplier: retailer_133, customer: distributor_5, cost: 2.004901244}
- {supplier: retailer_127, customer: distributor_7, cost: 1.565046006}
- {supplier: retailer_39, customer: distributor_5, cost: 0.90090843}
- {supplier: retailer_101, customer: distributor_2, cost: 1.749664254}
- {supplier: retailer_51, customer: distributor_5, cost: 0.573384688}
- {supplier: retailer_51, customer: distributor_3, cost: 2.825842529}
- {supplier: retailer_51, customer: distributor_6, cost: 1.889919046}
- {supplier: retailer_111, customer: distributor_4, cost: 2.695326325}
- {supplier: retailer_111, customer: distributor_5, cost: 1.069153871}
- {supplier: retailer_56, customer: distributor_4, cost: 2.730246326}
- {supplier: retailer_21, customer: distributor_5, cost: 1.774121191}
- {supplier: retailer_10, customer: distributor_6, cost: 1.469938774}
- {supplier: retailer_35, customer: distributor_6, cost: 2.076222772}
- {supplier: retailer_35, customer: distributor_7, cost: 1.418114241}
- {supplier: retailer_28, customer: distributor_1, cost: 2.742895733}
- {supplier: retailer_115, customer: distributor_5, cost: 1.833472389}
- {supplier: retailer_58, customer: distributor_2, cost: 1.250230779}
- {supplier: retailer_58, customer: distributor_1, cost: 2.327085946}
- {supplier: retailer_41, customer: distributor_6, cost: 1.585479423}
- {supplier: retailer_139, customer: distributor_3, cost: 0.700345629}
- {supplier: retailer_74, customer: distributor_7, cost: 0.55187408}
- {supplier: retailer_23, customer: distributor_3, cost: 1.96522187}
- {supplier: retailer_20, customer: distributor_2, cost: 1.967185299}
- {supplier: retailer_154, customer: distributor_5, cost: 1.618011434}
- {supplier: retailer_109, customer: distributor_4, cost: 0.425699424}
- {supplier: retailer_149, customer: distributor_5, cost: 1.434082982}
- {supplier: retailer_5, customer: distributor_3, cost: 0.81086682}
- {supplier: retailer_174, customer: distributor_5, cost: 1.11959323}
- {supplier: retailer_174, customer: distributor_7, cost: 2.413881936}
- {supplier: retailer_174, customer: distributor_4, cost: 2.750848778}
- {supplier: retailer_82, customer: distributor_4, cost: 2.129531873}
- {supplier: retailer_82, customer: distributor_2, cost: 2.690718863}
- {supplier: retailer_80, customer: distributor_6, cost: 1.233945299}
- {supplier: retailer_86, customer: distributor_7, cost: 0.984270288}
- {supplier: retailer_4, customer: distributor_7, cost: 1.273037706}
- {supplier: retailer_4, customer: distributor_6, cost: 1.671426935}
- {supplier: retailer_167, customer: distributor_7, cost: 2.380873789}
- {supplier: retailer_144, customer: distributor_1, cost: 1.299164732}
- {supplier: retailer_67, customer: distributor_6, cost: 0.720092355}
- {supplier: retailer_67, customer: distributor_7, cost: 0.890609903}
- {supplier: retailer_67, customer: distributor_5, cost: 2.265051214}
- {supplier: retailer_152, customer: distributor_5, cost: 1.330613768}
- {supplier: retailer_108, customer: distributor_5, cost: 2.907938101}
- {supplier: retailer_77, customer: distributor_4, cost: 1.044269122}
- {supplier: retailer_147, customer: distributor_2, cost: 2.277435839}
- {supplier: retailer_147, customer: distributor_1, cost: 1.221633333}
- {supplier: retailer_135, customer: distributor_6, cost: 2.251378467}
- {supplier: retailer_68, customer: distributor_5, cost: 2.892188445}
- {supplier: retailer_68, customer: distributor_4, cost: 2.151484139}
- {supplier: retailer_68, customer: distributor_2, cost: 2.107233732}
- {supplier: retailer_157, customer: distributor_5, cost: 2.831960452}
- {supplier: retailer_25, customer: distributor_3, cost: 1.42037319}
- {supplier: retailer_60, customer: distributor_3, cost: 2.944243536}
- {supplier: retailer_22, customer: distributor_5, cost: 2.75961972}
- {supplier: retailer_22, customer: distributor_6, cost: 1.598794859}
- {supplier: retailer_162, customer: distributor_5, cost: 1.815685545}
- {supplier: retailer_129, customer: distributor_4, cost: 1.166795612}
- {supplier: retailer_63, customer: distributor_3, cost: 0.881201453}
- {supplier: retailer_46, customer: distributor_4, cost: 0.261306334}
- {supplier: retailer_46, customer: distributor_5, cost: 1.939557939}
- {supplier: retailer_87, customer: distributor_1, cost: 0.770582247}
- {supplier: retailer_64, customer: distributor_5, cost: 1.989296358}
- {supplier: retailer_126, customer: distributor_5, cost: 1.843879606}
- {supplier: retailer_126, customer: distributor_7, cost: 1.610490919}
- {supplier: retailer_27, customer: distributor_2, cost: 1.370448832}
- {supplier: retailer_52, customer: distributor_5, cost: 1.833772069}
- {supplier: retailer_52, customer: distributor_6, cost: 2.00827289}
- {supplier: retailer_102, customer: distributor_1, cost: 0.591935807}
- {supplier: retailer_50, customer: distributor_1, cost: 2.239159887}
- {supplier: retailer_59, customer: distributor_5, cost: 2.876968543}
- {supplier: retailer_59, customer: distributor_6, cost: 1.677275171}
- {supplier: retailer_170, customer: distributor_3, cost: 0.570635611}
- {supplier: retailer_169, customer: distributor_1, cost: 1.943816092}
- {supplier: retailer_97, customer: distributor_7, cost: 2.983249906}
- {supplier: retailer_105, customer: distributor_6, cost: 1.506851021}
